/* How a text input was understood, for telling the user. Part of the catalog. */
#ifndef HT_SUPPORT_LOG_FACTS_H
#define HT_SUPPORT_LOG_FACTS_H

#include <stddef.h>
#include <stdint.h>

#include "core/calls/call.h"

/* The stretches of memory in which a trace's blocks lie. Several that are far apart suggest several heaps. */

enum { HT_ADDRESS_GROUPS_MAX = 8 };

typedef struct {
    uint64_t start, end;
} ht_address_group;

/* All zeroes is none. */
typedef struct {
    ht_address_group items[HT_ADDRESS_GROUPS_MAX + 1]; /* in order; the last is room to work in */
    size_t count;
} ht_address_groups;

/* Blocks beyond 32 bits are left out: there one allocator maps memory far and wide. */
void ht_address_groups_add(ht_address_groups *groups, uint64_t address, uint64_t size);

/* Lists the ranges that lie much further apart than `heap_size`; NULL if there is only one. The caller frees
 * it. */
char *ht_address_groups_describe(const ht_address_groups *groups, uint64_t heap_size);

enum { HT_QUOTE_SIZE = 128, HT_EXAMPLES_MAX = 16 };

typedef struct {
    uint64_t number;
    char text[HT_QUOTE_SIZE]; /* without colours; cut if it is longer */
} ht_quoted_line;

typedef struct {
    ht_quoted_line line;
    ht_call call; /* what it was read as */
} ht_log_example;

/* All zeroes for a recording. The counts hold once the input has been read to its end. */
typedef struct {
    char shape[320]; /* such as "Mbed OS memory tracing"; empty unless the input is a console's log */
    ht_log_example
        examples[HT_EXAMPLES_MAX]; /* one for each pattern; of a known shape, its first allocation */
    uint64_t passed_over;          /* lines that hold no call, but for blank ones */
    uint64_t garbled;              /* lines that seem to hold a call, but cannot be read */
    uint64_t failures;             /* lines passed over that tell of a failed allocation */
    ht_quoted_line first_failure;
    bool lacks_frees; /* addresses are used again, yet no line was read as a free */
    ht_address_groups groups;

    uint64_t resets; /* times that the device started again */
    uint64_t first_reset_line;
    bool resets_free_blocks; /* what was live at a reset is freed there; else the calls go on as one run */

    bool only_live; /* it lists the blocks that were live at one moment, and not the calls */

    uint64_t header_removed; /* from each size, under --block-sizes */
    bool sizes_like_blocks;  /* --block-sizes was not given, but seems to apply */
    bool has_elf;
    uint64_t callers_in_elf;  /* under --elf: distinct addresses that lie in the file, and */
    uint64_t callers_outside; /* those that do not */
} ht_log_facts;

/* A sentence about the input, which follows its name. */
typedef struct {
    const char *kind; /* a caveat's */
    char *text;       /* the caller frees it */
} ht_log_note;

enum { HT_LOG_NOTES_MAX = 6 };

/* Stores what the user should be told, and returns how many. */
size_t ht_log_notes(const ht_log_facts *log, ht_log_note notes[HT_LOG_NOTES_MAX]);

#endif
