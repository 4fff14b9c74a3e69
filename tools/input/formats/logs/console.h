/* What the formats of a saved console share: lines that hold no call, lines that were garbled on the wire,
 * and resets of the device. It fills the catalog's `log`, and puts the calls in the parser's queue. */
#ifndef HT_INPUT_FORMATS_LOGS_CONSOLE_H
#define HT_INPUT_FORMATS_LOGS_CONSOLE_H

#include "tools/input/formats/format.h"

#define HT_LOG_KIND "log"

enum { HT_OPENING_CALLS = 16 };

/* A call as a line gives it. */
typedef struct {
    ht_call call; /* a free has the size that its line gives, if any */
    bool has_thread;
    size_t example; /* which of the log's examples it may be */
} ht_logged_call;

typedef struct {
    ht_parser *parser;
    ht_quoted_line line; /* the current one */
    ht_quoted_line first_garbled;
    ht_map live;
    uint64_t calls;
    bool has_frees;
    uint64_t last_address; /* that was allocated */
    uint64_t lowest_address;

    bool holds_call; /* it returned a live address, so the next call decides what it was */
    ht_call held;
    uint64_t held_line;
    uint64_t reissues; /* calls that returned a live address, and are not explained */
    uint64_t first_reissue_line;

    uint64_t reset_line; /* of a boot message that no call has followed yet; else 0 */
    /* A device that starts again without a word repeats the calls that opened the log. */
    ht_call opening[HT_OPENING_CALLS];
    struct {
        uint64_t calls, reissues, line;
    } repeat;
} ht_console;

/* `shape` names the format in a sentence. */
void ht_console_start(ht_console *console, ht_parser *parser, const char *shape);
void ht_console_finish(ht_console *console);
void ht_console_release(ht_console *console);

/* Call this first for each line. It removes escape sequences, and returns what is left without the spaces
 * around it; NULL for a blank line. */
char *ht_console_begin_line(ht_console *console, char *line);

/* The same tidying for a probe's next line that is not blank. */
char *ht_probe_next_log_line(ht_format_probe *probe);

/* Then say what the line was, by one of these. */
void ht_console_add(ht_console *console, const ht_logged_call *logged);
void ht_console_garbled(ht_console *console);
void ht_console_reset(ht_console *console);

/* A line that the format does not know. It counts as garbled if it names an operation and an address in the
 * heap, and as a reset if it is a boot message. */
void ht_console_other_line(ht_console *console, const char *line);

/* Whether the line holds an address near the block last allocated. */
bool ht_console_mentions_heap(const ht_console *console, const char *line);

/* Whether an address is so much shorter than those before it that digits must have been lost. */
bool ht_console_is_cut_address(const ht_console *console, uint64_t address);

#endif
