/* The live blocks by address, and the totals. It turns calls into events, by the same rules in the
 * recorder and in every command. Not thread-safe. */
#ifndef HT_CALLS_LEDGER_H
#define HT_CALLS_LEDGER_H

#include "core/base/map.h"
#include "core/calls/call.h"

typedef struct {
    uint64_t events;
    uint64_t allocations;
    uint64_t reallocations;
    uint64_t frees;
    uint64_t failed;
    uint64_t unknown_frees; /* a realloc of an unknown address is one, and an allocation too */
    uint64_t missed_frees;  /* a live address was returned again */
    uint64_t cross_thread_frees;
    uint64_t bytes_allocated; /* a reallocation adds its whole new size */
    uint64_t peak_bytes;
    uint64_t peak_event; /* the first event that reached the peak; 0 if no byte was ever live */
    uint64_t live_bytes;
    uint64_t live_blocks;
} ht_totals;

typedef struct {
    ht_map blocks; /* of ht_block; walk it with ht_map_next */
    ht_totals totals;
} ht_ledger;

static inline ht_ledger ht_ledger_empty(void)
{
    return (ht_ledger){.blocks = ht_map_grained(sizeof(ht_block), 6)};
}

/* Frees the memory and leaves an empty ledger. */
void ht_ledger_clear(ht_ledger *ledger);

/* The pointer is good until the next call is applied. */
static inline ht_block *ht_ledger_block(const ht_ledger *ledger, uint32_t id)
{
    return (ht_block *)ledger->blocks.records.base + id;
}

/* Whether it has outgrown the processor's cache, so that prefetching pays. */
static inline bool ht_ledger_is_large(const ht_ledger *ledger)
{
    return ledger->blocks.id_limit > 1 << 14;
}

/* Starts to load the block at an address, if there is one. Returns its likely id. */
HT_INLINE uint32_t ht_ledger_prefetch_block(const ht_ledger *ledger, uint64_t address)
{
    uint32_t id = ht_map_guess(&ledger->blocks, address);
    __builtin_prefetch((const void *)((uintptr_t)ledger->blocks.records.base + id * sizeof(ht_block)));
    return id;
}

typedef enum {
    HT_LEDGER_DONE,
    HT_LEDGER_AGAIN, /* the event is an implied free: consume it, then apply the same call again */
    HT_LEDGER_NO_MEMORY,
    HT_LEDGER_OVERFLOW, /* bytes_allocated would pass 2^64 - 1; nothing changed */
} ht_ledger_status;

/* Applies `event->call` and fills in the rest of the event. O(1) expected. */
HT_INLINE ht_ledger_status ht_ledger_apply(ht_ledger *ledger, ht_event *event);

#include "core/calls/ledger_inline.h"

#endif
