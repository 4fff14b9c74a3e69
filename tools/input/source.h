/* What a file format gives to the event stream. Only trace.c and the formats include this. */
#ifndef HT_INPUT_SOURCE_H
#define HT_INPUT_SOURCE_H

#include "core/base/error.h"
#include "tools/input/options.h"
#include "tools/support/catalog.h"
#include "tools/symbols/firmware.h"

typedef struct ht_text_format ht_text_format;

enum { HT_PATTERN_SIZE = 200 };

/* What a text format's probe found out, for every pass to use. */
typedef struct {
    const ht_text_format *format;
    uint64_t preamble_lines;   /* they come before the header or the first call */
    uint64_t first_unread_row; /* a line among them that is like a table's row, or 0 */
    bool is_console;           /* a table's rows stand amid other text */
    bool has_bare_addresses;   /* a log's addresses lack 0x */
    size_t address_digits;     /* the most that one of them has */
    bool bare_is_hex;
    char patterns[HT_PATTERNS_MAX][HT_PATTERN_SIZE]; /* learned from a log's lines; the rest are empty */
} ht_text_layout;

/* An input, decompressed, as a file that can be read at any offset. Use pread: there is no position. */
typedef struct {
    int fd;
    const char *name; /* for messages: the path, or "standard input" */
    /* Not empty if decompression stopped early, so that the file is only the first part: the cause. */
    char cut_short[160];
    ht_input_options options;
    ht_firmware firmware;  /* if the options name one */
    ht_text_layout layout; /* unless it is a recording */
} ht_input_file;

/* Opens a path, or standard input for "-". A pipe or a compressed file is first copied to an unlinked
 * temporary file. Refuses what is missing, unreadable, a folder, empty or of no known format, and options
 * that do not apply to it. `options` may be NULL. The caller closes `fd`. */
bool ht_input_file_open(const char *path, const ht_input_options *options, ht_input_file *file,
                        ht_error *error);

/* One pass over one input. A format's own state starts with this. */
typedef struct ht_source ht_source;
struct ht_source {
    /* Stores up to `capacity` calls and returns how many. Returns 0 at the end, or with `error` set. */
    size_t (*read)(ht_source *source, ht_call *calls, size_t capacity, ht_error *error);
    void (*close)(ht_source *source);
    uint64_t offset; /* bytes consumed, for the progress bar */
    bool quiet;      /* set on later passes: give no warning twice */
};

/* Each starts a pass that fills the empty `catalog`; a pass over the same bytes gives the same ids.
 * `file` and `catalog` outlive the source. NULL, with the cause, if the input cannot be read. */
bool ht_is_recording(const ht_input_file *file);
ht_source *ht_recording_open(const ht_input_file *file, ht_catalog *catalog, ht_error *error);
ht_source *ht_text_source_open(const ht_input_file *file, ht_catalog *catalog);

/* Tells the text formats by their content, and refuses anything else. */
bool ht_text_detect(const ht_input_file *file, ht_text_layout *layout, ht_error *error);

#endif
