/* Finds a table's header and its rows within the lines of a console, where a timestamp, a log's tag or a
 * prompt may come before them. */
#ifndef HT_INPUT_FORMATS_HEADER_H
#define HT_INPUT_FORMATS_HEADER_H

#include "tools/input/formats/columns.h"
#include "tools/input/formats/format.h"

/* As ht_columns_of, but the header may follow a prefix. Stores whether it does. */
ht_columns ht_find_header(const char *line, bool *has_prefix);

/* Where a row of these columns starts in the line, or NULL if the line has no op where a row would. */
char *ht_find_row(char *line, const ht_columns *columns);

/* Whether a line that is no row as it stands, nor a comment or a header, shows that the table is part of a
 * console. If not, it is a row with a mistake. */
bool ht_is_console_line(const char *line, const ht_columns *columns);

/* The table's probe. */
uint64_t ht_table_probe(ht_format_probe *probe);

#endif
