/* Runs a heap script. */
#ifndef HT_SIM_INTERPRETER_H
#define HT_SIM_INTERPRETER_H

#include <stdio.h>

#include "core/heap/manager.h"
#include "core/heap/options.h"
#include "core/heap/view.h"
#include "tools/input/text/lines.h"

/* What scripts and the memory server have in common. */
typedef struct {
    ht_heap_options heap;
    ht_view view;
    bool quiet;
    FILE *out;
} ht_sim_options;

/* Stops at the first bad line, naming it. With `prompt` it asks for each line on standard error, and says
 * there what is wrong with a bad one and goes on. */
bool ht_script_run(ht_lines *lines, const ht_sim_options *options, bool prompt, ht_error *error);

/* The language of heap scripts: one line becomes one statement. */

typedef enum {
    HT_SCRIPT_NOTHING, /* an empty line or a comment */
    HT_SCRIPT_INIT,
    HT_SCRIPT_ORDER,
    HT_SCRIPT_PRINT,
    HT_SCRIPT_HELP,
    HT_SCRIPT_QUIT,
} ht_statement_kind;

typedef struct {
    ht_statement_kind kind;
    uint64_t heap_size; /* init */
    ht_order order;
} ht_statement;

/* Changes `line`. `policy` is the heap's own. False, with the cause but not the place, if the line is bad. */
bool ht_script_parse(char *line, ht_policy policy, ht_statement *statement, ht_error *error);

/* One line for each command. */
void ht_script_print_help(ht_text *text);

#endif
