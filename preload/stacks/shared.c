#include "preload/stacks/shared.h"

#include <string.h>
#include <sys/mman.h>

#include "core/base/region.h"

enum { FIRST_SIZE = 4096 };

static void replace(ht_shared_pages *pages, ht_span span)
{
    ht_span old = ht_shared_span(pages);
    uintptr_t packed = (uintptr_t)span.base | (uintptr_t)__builtin_ctzl(span.size);
    atomic_store_explicit(pages, packed, memory_order_release);
    if (old.base)
        madvise(old.base, old.size, MADV_DONTNEED);
}

bool ht_shared_reserve(ht_shared_pages *pages, size_t size)
{
    ht_span old = ht_shared_span(pages);
    if (size <= old.size)
        return true;
    ht_span grown = {.size = FIRST_SIZE};
    while (grown.size < size)
        grown.size *= 2;
    if (!(grown.base = ht_pages_map(grown.size)))
        return false;
    if (old.base)
        memcpy(grown.base, old.base, old.size);
    replace(pages, grown);
    return true;
}

void ht_shared_discard(const ht_shared_pages *pages)
{
    ht_span span = ht_shared_span(pages);
    madvise(span.base, span.size, MADV_DONTNEED);
}

bool ht_shared_table_init(ht_shared_table *table)
{
    return ht_shared_reserve(&table->entries, FIRST_SIZE);
}

/* Returns whether the key is new. */
static bool put(ht_span span, uint64_t key, uint64_t value)
{
    bool found;
    ht_shared_entry *entry = ht_shared_probe(span, key, &found);
    atomic_store_explicit(&entry->value, value, memory_order_release);
    atomic_store_explicit(&entry->key, key, memory_order_release);
    return !found;
}

static bool grow(ht_shared_table *table)
{
    ht_span old = ht_shared_span(&table->entries);
    ht_span grown = {ht_pages_map(2 * old.size), 2 * old.size};
    if (!grown.base)
        return false;
    table->count = 0;
    const ht_shared_entry *entries = old.base;
    for (size_t i = 0; i < old.size / sizeof *entries; i++)
        if (entries[i].key && entries[i].value)
            table->count += put(grown, entries[i].key, entries[i].value);
    replace(&table->entries, grown);
    return true;
}

bool ht_shared_make_room(ht_shared_table *table)
{
    return ht_shared_has_room(table) || grow(table);
}

bool ht_shared_set(ht_shared_table *table, uint64_t key, uint64_t value)
{
    if (!ht_shared_make_room(table))
        return false;
    table->count += put(ht_shared_span(&table->entries), key, value);
    return true;
}

void ht_shared_forget(ht_shared_table *table, uint64_t first, uint64_t last)
{
    ht_span span = ht_shared_span(&table->entries);
    ht_shared_entry *entries = span.base;
    for (size_t i = 0; i < span.size / sizeof *entries; i++)
        if (entries[i].key - first <= last - first)
            entries[i].value = 0;
}
