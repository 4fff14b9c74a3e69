/* A table's header row: its separator, and where each column is. */
#ifndef HT_INPUT_FORMATS_COLUMNS_H
#define HT_INPUT_FORMATS_COLUMNS_H

#include "core/calls/call.h"
#include "tools/input/text/fields.h"

typedef enum {
    HT_COLUMN_OP,
    HT_COLUMN_SIZE,
    HT_COLUMN_ADDRESS,
    HT_REQUIRED_COLUMNS,
    HT_COLUMN_OLD_ADDRESS = HT_REQUIRED_COLUMNS,
    HT_COLUMN_ALIGNMENT,
    HT_COLUMN_THREAD,
    HT_COLUMN_TIME,
    HT_COLUMN_EVENT,
    HT_COLUMN_STACK,
    HT_COLUMN_COUNT,
} ht_column;

#define HT_NO_COLUMN SIZE_MAX

typedef struct {
    char separator;
    size_t count, cells;              /* as in ht_fields */
    size_t position[HT_COLUMN_COUNT]; /* or HT_NO_COLUMN */
    unsigned required;                /* how many of the required columns are there */
    const char *missing;              /* the name of one that is not, or NULL */
    const char *doubled;              /* the name of a column that is there twice, or NULL */
} ht_columns;

const char *ht_column_name(ht_column column);

/* Reads a line as a header, with the separator that shows most of the required columns. */
ht_columns ht_columns_of(const char *line);
ht_columns ht_columns_in(const ht_fields *headings, char separator);

/* The column's text in a row; empty if there is none, or only a dash or NA. */
static inline const char *ht_cell(const ht_columns *columns, const ht_fields *row, ht_column column)
{
    size_t at = columns->position[column];
    const char *text = at < row->count ? row->items[at] : "";
    return (text[0] == '-' && !text[1]) || (text[0] == 'N' && text[1] == 'A' && !text[2]) ? "" : text;
}

/* In any letter case, and by the names that an RTOS gives them, such as pvPortMalloc. */
bool ht_op_find(const char *name, ht_op *op);

/* Whether a line has an op and a number among its cells, as a row would. */
bool ht_is_like_row(const char *line);

#endif
