/* The language of heap scripts: one line becomes one statement. */
#ifndef HT_SIM_SCRIPT_H
#define HT_SIM_SCRIPT_H

#include "core/heap/manager.h"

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
