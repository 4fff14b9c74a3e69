/* An array and a hash table that any thread reads without a lock while one, the lock's holder, writes.
 * Outgrown memory stays mapped but gives up its pages, so a reader that is still there sees zeroes. Zero
 * therefore means "ask again under the lock". */
#ifndef HT_STACKS_SHARED_H
#define HT_STACKS_SHARED_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>

#include "core/base/macros.h"

/* The base, with the logarithm of the size in its low bits, so that one load gives both. */
typedef _Atomic uintptr_t ht_shared_pages;

typedef struct {
    void *base;
    size_t size;
} ht_span;

static inline ht_span ht_shared_span(const ht_shared_pages *pages)
{
    uintptr_t packed = atomic_load_explicit(pages, memory_order_acquire);
    return (ht_span){(void *)(packed & ~(uintptr_t)63), (size_t)1 << (packed & 63)};
}

/* Makes the pages at least `size` bytes long. Returns false if memory has run out. */
bool ht_shared_reserve(ht_shared_pages *pages, size_t size);

/* Gives up the pages, which then read as zeroes. */
void ht_shared_discard(const ht_shared_pages *pages);

typedef struct {
    _Atomic uint64_t key; /* 0 while vacant */
    _Atomic uint64_t value;
} ht_shared_entry;

typedef struct {
    ht_shared_pages entries;
    size_t count;
} ht_shared_table;

bool ht_shared_table_init(ht_shared_table *table);

/* The entry of `key`, or the vacant one where it belongs. `found` says which. */
HT_INLINE ht_shared_entry *ht_shared_probe(ht_span span, uint64_t key, bool *found)
{
    ht_shared_entry *entries = span.base;
    size_t mask = span.size / sizeof *entries - 1;
    for (size_t at = ht_mix(key, HT_GOLDEN);; at++) {
        uint64_t there = atomic_load_explicit(&entries[at & mask].key, memory_order_acquire);
        *found = there == key;
        if (HT_LIKELY(*found) || !there)
            return &entries[at & mask];
    }
}

/* The value of `key`, or 0. */
HT_INLINE uint64_t ht_shared_get_in(ht_span span, uint64_t key)
{
    bool found;
    const ht_shared_entry *entry = ht_shared_probe(span, key, &found);
    return found ? atomic_load_explicit(&entry->value, memory_order_acquire) : 0;
}

HT_INLINE uint64_t ht_shared_get(const ht_shared_table *table, uint64_t key)
{
    return ht_shared_get_in(ht_shared_span(&table->entries), key);
}

/* Makes room for one more key, so that the next ht_shared_set only stores. Returns false if memory has run
 * out. */
bool ht_shared_make_room(ht_shared_table *table);

static inline bool ht_shared_has_room(const ht_shared_table *table)
{
    return table->count < ht_shared_span(&table->entries).size / sizeof(ht_shared_entry) / 8 * 5;
}

/* `key` is not 0. Returns false if memory has run out. */
bool ht_shared_set(ht_shared_table *table, uint64_t key, uint64_t value);

/* Zeroes the value of every key from `first` to `last`. */
void ht_shared_forget(ht_shared_table *table, uint64_t first, uint64_t last);

#endif
