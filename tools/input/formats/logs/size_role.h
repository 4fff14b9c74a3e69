/* Works out which number of a log's line is the size. */
#ifndef HT_INPUT_FORMATS_LOGS_SIZE_ROLE_H
#define HT_INPUT_FORMATS_LOGS_SIZE_ROLE_H

#include "tools/input/formats/logs/line.h"

/* The line's operation and addresses are known. Fills in the size, a count or an alignment beside it, and any
 * doubt. False if no number can be the size. */
bool ht_find_size(const ht_log_line *line);

#endif
