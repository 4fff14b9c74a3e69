/* What every command that reads a trace starts from, and the flags that they share. */
#ifndef HT_COMMANDS_CONTEXT_H
#define HT_COMMANDS_CONTEXT_H

#include "tools/analysis/report.h"
#include "tools/cli/command.h"
#include "tools/input/options.h"
#include "tools/output/json.h"

/* The flags that say how to read a device's log. */

extern const ht_flag ht_input_flags[]; /* --space, --pattern, --block-sizes */
extern const ht_flag ht_space_flags[]; /* only the first, for a command that takes only recordings */

/* Follows those, --elf, and the heap flags, which say whose header --block-sizes means. */
bool ht_args_input(const ht_args *args, ht_input_options *options, ht_error *error);

/* Those flags, the path and the selection, quoted for a shell: what another command needs to read the same
 * calls. The caller frees it. */
char *ht_args_typed_input(const ht_args *args, const char *path, bool with_elf);

extern const ht_flag ht_window_flags[]; /* --from, --to */
extern const ht_flag ht_filter_flags[]; /* --thread, --focus, and --sysroot and --elf, which that may need */
extern const ht_flag ht_at_flags[];
extern const ht_flag ht_scope_flags[]; /* --all, --process */
extern const ht_flag ht_skip_flags[];  /* --skip, --keep-wrappers */
extern const ht_flag ht_source_flags[];
extern const ht_flag ht_suppress_flags[];

/* How a command differs from most. */
enum {
    HT_WRITES_DATA = 1, /* standard output is for other programs, so no caveat goes there */
    HT_FOLLOWS_EXEC = 2,
    HT_FOLLOWS_GROWTH = 4,
    HT_READS_OWN_MOMENTS = 8, /* --from and --to do not narrow the pass */
    HT_SCANS_FIRST = 16,      /* the running processes, for lost blocks */
    HT_TRIES_ALL_POLICIES = 32,
    HT_SPLITS_RSS = 64, /* the catalog keeps which pages were resident */

};

/* Each member follows the shared flags, of those that the command has. */
typedef struct {
    const ht_args *args;
    const char *path;             /* as the user typed it */
    char *typed, *typed_with_elf; /* the path and the flags that it is read with, to paste into a shell */
    unsigned traits;
    ht_scope scope;
    ht_selection selection;
    ht_pass *pass;
    ht_pass *second; /* for the body to set, if it opens one; its caveats are told too, and it is closed */
    ht_heap_options heap;
    ht_suppressions suppressions;
    ht_listing listing;
    ht_json *json; /* to standard output; NULL without --json */
    ht_exit status;
    char *next; /* from ht_context_suggest */
    const char *next_flags;
} ht_context;

typedef void ht_command_body(ht_context *context, ht_error *error);

/* Opens the first operand, runs `body`, tells the caveats and closes it. Returns the exit status. */
int ht_context_run_as(const ht_args *args, unsigned traits, ht_command_body *body, ht_error *error);

static inline int ht_context_run(const ht_args *args, ht_command_body *body, ht_error *error)
{
    return ht_context_run_as(args, 0, body, error);
}

/* Another trace, under the same flags. Close it with ht_pass_close. */
ht_pass *ht_context_open(const ht_context *context, const char *path, ht_error *error);

/* Has the answer end with "Next: heaptrace COMMAND TRACE FLAGS", below the lines on wrappers and symbols.
 * `flags` is a literal that starts with a space, or is empty. */
void ht_context_suggest(ht_context *context, const char *command, const char *flags);

/* For a flag with HT_SORT_CHOICES. Without the flag it stores nothing. It refuses what the trace cannot tell.
 */
bool ht_context_measure(const ht_context *context, const char *flag, ht_measure *measure, ht_error *error);

bool ht_args_moment(const ht_args *args, const char *flag, ht_moment *moment, ht_error *error);

/* Warns if the flag was given, since it does nothing `when`, such as "without --frames". "skip" also stands
 * for --keep-wrappers. */
void ht_args_warn_idle(const ht_args *args, const char *flag, const char *when);

/* Refuses a flag that names the trace itself as the file to write. */
bool ht_args_check_output(const ht_args *args, const char *flag, ht_error *error);

#endif
