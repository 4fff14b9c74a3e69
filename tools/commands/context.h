/* What every command that reads a trace starts from, and the flags that they share. */
#ifndef HT_COMMANDS_CONTEXT_H
#define HT_COMMANDS_CONTEXT_H

#include "tools/analysis/report.h"
#include "tools/cli/command.h"
#include "tools/commands/input_flags.h"
#include "tools/output/json.h"

extern const ht_flag ht_selection_flags[]; /* --from, --to, --thread */
extern const ht_flag ht_naming_flags[];    /* --skip, --sysroot, --elf */
extern const ht_flag ht_suppress_flags[];

/* The values of ht_measure, for ht_args_choice. */
#define HT_MEASURE_CHOICES "peak|live|calls|bytes|temporary"

/* Each member follows the shared flags, of those that the command has. */
typedef struct {
    const ht_args *args;
    const char *path;             /* as the user typed it */
    char *typed, *typed_with_elf; /* the path and the flags that it is read with, to paste into a shell */
    ht_pass *pass;
    ht_heap_options heap;
    ht_suppressions suppressions;
    ht_listing listing;
    ht_json *json; /* to standard output; NULL without --json */
    ht_exit status;
} ht_context;

typedef void ht_command_body(ht_context *context, ht_error *error);

/* Opens the first operand, runs `body` and closes it. Returns the exit status. */
int ht_context_run(const ht_args *args, ht_command_body *body, ht_error *error);

/* Another trace, under the same flags. Close it with ht_pass_close. */
ht_pass *ht_context_open(const ht_context *context, const char *path, ht_error *error);

/* Refuses a flag that names the trace itself as the file to write. */
bool ht_args_check_output(const ht_args *args, const char *flag, ht_error *error);

#endif
