#ifndef HT_INPUT_RESIDENCY_H
#define HT_INPUT_RESIDENCY_H

#include "core/base/bytes.h"
#include "tools/input/spaces/mappings.h"

/* Reads a residency chunk, and finds in it the mappings as they stand now. False if it makes no sense.
 * Release the result in any case. */
bool ht_residency_read(ht_bytes_cursor payload, ht_mappings *mappings, ht_residency *residency);

#endif
