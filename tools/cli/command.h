/* A subcommand. main.c lists them; parsing, --help, the man page and completion come from this data. */
#ifndef HT_CLI_COMMAND_H
#define HT_CLI_COMMAND_H

#include "core/base/error.h"
#include "core/heap/options.h"

typedef enum { HT_EXIT_DONE = 0, HT_EXIT_CHECK_FAILED = 1, HT_EXIT_BAD_INPUT = 2 } ht_exit;

/* Lists of flags end with one whose name is NULL. */
typedef struct {
    const char *name;  /* without dashes */
    const char *value; /* NULL for a switch; else "N", "SIZE", "FILE", "DIR", "list|map|table"... */
    const char *help;  /* one short line, lower case, with the default */
    char letter;       /* the short form, or 0 */
} ht_flag;

/* The parsed command line. */
typedef struct ht_args ht_args;

typedef struct {
    const char *name;
    const char *operands;     /* "TRACE", "OLD NEW", "[SCRIPT]"; "PROGRAM..." ends the flags at the first */
    const char *summary;      /* one line */
    const char *description;  /* a paragraph, not wrapped */
    const char *examples;     /* lines that start with "heaptrace ", each perhaps after a "# comment" line */
    const ht_flag *flags[12]; /* its own list, then shared ones; ends with NULL */
    /* Returns the exit status. If it leaves a message in `error`, main prints that and exits with 2. */
    int (*run)(const ht_args *args, ht_error *error);
    const char *without; /* a flag of the lists that it does not take, or NULL */
} ht_command;

/* Shared lists, so that a flag means the same everywhere. */
extern const ht_flag ht_json_flags[]; /* --json */
extern const ht_flag ht_heap_flags[]; /* --policy, --heap-size, --align, --header, --word */

/* Their number has been checked against `operands`. The array ends with NULL. */
char *const *ht_args_operands(const ht_args *args);

bool ht_args_has(const ht_args *args, const char *flag);

/* The last value given, or NULL. */
const char *ht_args_value(const ht_args *args, const char *flag);

/* The name of the first flag of the list that was given, or NULL. */
const char *ht_args_first_of(const ht_args *args, const ht_flag flags[]);

/* The flag's description, if it was given. */
const ht_flag *ht_args_flag(const ht_args *args, const char *flag);

/* For a flag that may be repeated: its values in order, then NULL. */
const char *ht_args_nth(const ht_args *args, const char *flag, size_t n);

/* Decimal or hex, or in groups as we print a count: "1,234,567". */
bool ht_flag_number(const char *text, uint64_t *number);

/* These leave the result as it is when the flag is absent, and name the flag when its value is bad. */
bool ht_args_number(const ht_args *args, const char *flag, uint64_t *number, ht_error *error);
bool ht_args_size(const ht_args *args, const char *flag, uint64_t *bytes, ht_error *error);
/* The value's position among the flag's "a|b|c", in any letter case. */
bool ht_args_choice(const ht_args *args, const char *flag, unsigned *choice, ht_error *error);

/* What to tell a user who gives --word for a heap whose blocks have no header. */
#define HT_NO_OVERHEAD                                                                                       \
    "no overhead is modelled: --word matters only to an embedded allocator, so give its --policy, such as "  \
    "heap4"

/* With no heap flag, `options` stays as it is: pass in the heap that the trace was recorded with. With
 * any, the flags describe the whole heap, from the defaults. Does not check them against each other. */
bool ht_args_heap(const ht_args *args, ht_heap_options *options, ht_error *error);

#endif
