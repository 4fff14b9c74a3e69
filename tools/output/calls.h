/* Prints calls as the table that every command reads back, or as JSON. */
#ifndef HT_OUTPUT_CALLS_H
#define HT_OUTPUT_CALLS_H

#include "core/calls/call.h"
#include "tools/output/json.h"

typedef struct {
    const ht_event *event;
    uint64_t index; /* as ht_mirror_apply gave it */
    bool has_time;
    const char *label; /* of its stack; NULL to print the stack's number */
} ht_call_row;

/* Rows are formatted by hand and written in large pieces: printf would take several times as long. */
typedef struct {
    FILE *out;
    bool to_file; /* else rows may reach the terminal, also through a pipe, and must not land on the bar */
    size_t length;
    char bytes[1 << 16];
} ht_call_table;

/* Starts with the header row. */
void ht_call_table_start(ht_call_table *table, FILE *out);

/* False once a write has failed. */
bool ht_call_table_add(ht_call_table *table, const ht_call_row *row);
bool ht_call_table_flush(ht_call_table *table);

/* An object with the table's columns as keys, and null for an empty cell. */
void ht_json_call(ht_json *json, const ht_call_row *row);

#endif
