/* Aligned columns for people, indented by two spaces. Cells are escaped. On a terminal, the last column
 * is shortened to fit. */
#ifndef HT_OUTPUT_TABLE_H
#define HT_OUTPUT_TABLE_H

#include <stddef.h>
#include <stdio.h>

#include "core/base/macros.h"

typedef struct ht_table ht_table;

/* `columns` is the headings joined by |, each starting with < or > for its alignment, such as
 * ">peak|>calls|<site". If all headings are empty ("<|<"), there is no heading row. */
ht_table *ht_table_create(const char *columns);

/* Fills the next cell; after the last column comes a new row. */
void ht_table_cell(ht_table *table, const char *format, ...) HT_PRINTF(2, 3);

/* Likewise, and frees the text. */
void ht_table_take_cell(ht_table *table, char *text);

/* Fills a cell with each string. */
#define HT_CELLS(table, ...) ht_table_cells(table, (const char *const[]){__VA_ARGS__, NULL})
void ht_table_cells(ht_table *table, const char *const texts[]);

/* Leaves the cells blank as far as the last column, which is to be filled next. Returns the table. */
ht_table *ht_table_last(ht_table *table);

/* Prints the table and frees it. */
void ht_table_finish(ht_table *table, FILE *out);

/* A character for each share from 0 to 1: blocks in a UTF-8 locale, else ASCII. Only a share of nothing looks
 * empty, and only one of nearly all looks full. The caller frees it. */
char *ht_bars_text(const double shares[], size_t count);

#endif
