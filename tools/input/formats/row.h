/* Turns the cells of a table's row into a call. */
#ifndef HT_INPUT_FORMATS_ROW_H
#define HT_INPUT_FORMATS_ROW_H

#include "tools/input/formats/columns.h"
#include "tools/input/formats/logs/console.h"

typedef enum { HT_THREADS_UNSEEN, HT_THREADS_NUMBERED, HT_THREADS_NAMED } ht_thread_style;

typedef struct {
    ht_parser parser;
    ht_columns columns;
    bool is_console; /* the rows stand amid other text, and a bad one is garbled rather than an error */
    ht_console console;
    bool bare_is_hex;
    ht_thread_style thread_style;
    ht_map live;             /* the addresses in use, kept only while there is no old_address column */
    HT_ARRAY(char) row_copy; /* what is split, so that a line that is no row stays whole */
    bool has_event;
    uint64_t event;
    /* What rows have looked like, to tell whether a last line with no ending is whole. */
    size_t fewest_cells, widest_ending;
    struct {
        bool code_page, ending;
    } warned;
} ht_table_parser;

/* The row is in the parser's `fields`, and `call` has its op. False, with the parser's fault set, if a
 * cell is missing, malformed or ambiguous. */
bool ht_read_row(ht_table_parser *self, ht_call *call);

#endif
