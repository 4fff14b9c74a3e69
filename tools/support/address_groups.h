/* The stretches of memory in which a trace's blocks lie. Several that are far apart suggest several heaps. */
#ifndef HT_SUPPORT_ADDRESS_GROUPS_H
#define HT_SUPPORT_ADDRESS_GROUPS_H

#include <stddef.h>
#include <stdint.h>

enum { HT_ADDRESS_GROUPS_MAX = 8 };

typedef struct {
    uint64_t start, end;
} ht_address_group;

/* All zeroes is none. */
typedef struct {
    ht_address_group items[HT_ADDRESS_GROUPS_MAX + 1]; /* in order; the last is room to work in */
    size_t count;
} ht_address_groups;

/* Blocks beyond 32 bits are left out: there one allocator maps memory far and wide. */
void ht_address_groups_add(ht_address_groups *groups, uint64_t address, uint64_t size);

/* Lists the ranges that lie much further apart than `heap_size`; NULL if there is only one. The caller frees
 * it. */
char *ht_address_groups_describe(const ht_address_groups *groups, uint64_t heap_size);

#endif
