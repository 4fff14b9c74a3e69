#ifndef HT_SUPPORT_SORT_H
#define HT_SUPPORT_SORT_H

#include <stddef.h>
#include <stdint.h>

/* Smallest first. `numbers` may be NULL if there are none. */
void ht_sort_numbers(uint64_t *numbers, size_t count);

#endif
