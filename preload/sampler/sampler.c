#include "preload/sampler/sampler.h"

#include <errno.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <unistd.h>

#include "core/base/clock.h"
#include "core/base/region.h"

/* The chosen blocks lie in tables of growing size. Each has one bucket for an address, and a block goes to
 * the first with room. So nothing ever moves, and no lock is needed. */
enum { BUCKET_SLOTS = 8, FIRST_TABLE_BITS = 6, TABLE_GROWTH_BITS = 2, TABLES = 13 };

/* A thread's first calls go the long way, to show whether the allocator builds one hook from another. */
enum { WATCHED_CALLS = 64 };

/* A slot of the filter that has reached this stays there. */
enum { SATURATED = UINT8_MAX };

typedef _Atomic uintptr_t bucket[BUCKET_SLOTS];

ht_sampler_state ht_sampler; /* all zeroes, since only pages without a file can be wiped */
_Thread_local ht_countdown ht_this_countdown __attribute__((tls_model("initial-exec")));

/* Never unmapped, since hooks read it from outside the recorder. */
static _Atomic uint8_t filter[HT_FILTER_SIZE];

static _Atomic(bucket *) tables[TABLES];
static uint64_t mean_bytes;
static _Atomic uint64_t random_state;
static atomic_bool allocator_nests;

static uint64_t scramble(uint64_t value)
{
    return ht_mix(ht_mix(value, value ^ UINT64_C(0xD6E8FEB86659FD93)), HT_GOLDEN);
}

/* The kernel gives each image random bytes, so no system call is needed. A forked child has its parent's. */
static void seed(bool first)
{
    uint64_t given[2] = {0};
    uintptr_t bytes = getauxval(AT_RANDOM);
    if (bytes)
        memcpy(given, (const void *)bytes, sizeof given);
    uint64_t state = scramble(scramble(given[0]) + given[1]);
    random_state = first ? state : scramble(random_state + ((uint64_t)getpid() << 40) + ht_clock_ms());
}

void ht_sampler_start(uint64_t sample_bytes)
{
    static bool has_sampled;
    static uint64_t starts;
    ht_sampler.filter = NULL;
    ht_sampler.epoch = ++starts;
    if (!sample_bytes)
        return;
    /* A forked child is to copy only the pages that are in use. */
    for (size_t i = 0; has_sampled && i < HT_FILTER_SIZE; i++)
        if (atomic_load_explicit(&filter[i], memory_order_relaxed))
            atomic_store_explicit(&filter[i], 0, memory_order_relaxed);
    for (size_t i = 0; i < TABLES; i++)
        tables[i] = NULL;
    int saved_errno = errno;
    if (!has_sampled && getpagesize() == HT_SAMPLER_PAGE)
        madvise(&ht_sampler, sizeof ht_sampler, MADV_WIPEONFORK);
    seed(!has_sampled);
    errno = saved_errno;
    has_sampled = true;
    mean_bytes = sample_bytes;
    filter[ht_filter_slot(0)] = SATURATED;
    ht_sampler.filter = filter;
}

void ht_sampler_watch(uintptr_t first, uintptr_t last)
{
    for (uintptr_t at = ht_round_down(first, HT_FILTER_GRAIN); ht_sampler_is_on() && at <= last;
         at += HT_FILTER_GRAIN)
        filter[ht_filter_slot(at)] = SATURATED;
}

/* -log2(value / 2^64), with 32 bits after the point. Each squaring gives one of them. */
static uint64_t negative_log2(uint64_t value)
{
    uint64_t log = ht_log2(value);
    uint64_t mantissa = value << (63 - log) >> 32;
    for (int bit = 0; bit < 32; bit++) {
        uint64_t square = mantissa * mantissa, carry = square >> 63;
        log = log << 1 | carry;
        mantissa = square >> (31 + carry);
    }
    return (UINT64_C(64) << 32) - log;
}

/* Exponential, and rounded up. */
static uint64_t draw_distance(void)
{
    static const uint64_t LN_2 = UINT64_C(0xB17217F8); /* with 32 bits after the point */
    uint64_t uniform = scramble(atomic_fetch_add(&random_state, HT_GOLDEN)) | 1;
    return (uint64_t)((ht_uint128)negative_log2(uniform) * LN_2 * mean_bytes >> 64) + 1;
}

bool ht_sampler_choose(size_t size)
{
    ht_countdown *countdown = &ht_this_countdown;
    uint64_t epoch = atomic_load_explicit(&ht_sampler.epoch, memory_order_relaxed);
    if (countdown->drawn_epoch != epoch) {
        ht_sampler_close();
        countdown->drawn_epoch = epoch;
        countdown->bytes_left = draw_distance();
    }
    bool chosen = size >= countdown->bytes_left;
    countdown->bytes_left = chosen ? draw_distance() : countdown->bytes_left - size;
    if (countdown->watched_calls < WATCHED_CALLS)
        countdown->watched_calls++;
    else if (!atomic_load_explicit(&allocator_nests, memory_order_relaxed))
        countdown->open_epoch = epoch;
    return chosen;
}

void ht_sampler_note_nesting(void)
{
    if (!atomic_load_explicit(&allocator_nests, memory_order_relaxed))
        allocator_nests = true;
    ht_sampler_close();
}

static unsigned bits_of(size_t level)
{
    return FIRST_TABLE_BITS + (unsigned)level * TABLE_GROWTH_BITS;
}

static _Atomic uintptr_t *bucket_of(bucket *table, size_t level, uintptr_t address)
{
    return table[address * HT_GOLDEN >> (64 - bits_of(level))];
}

static bucket *add_table(size_t level)
{
    int saved_errno = errno;
    size_t size = sizeof(bucket) << bits_of(level);
    bucket *other = NULL, *table = ht_pages_map(size);
    if (table && !atomic_compare_exchange_strong(&tables[level], &other, table)) {
        ht_pages_unmap(table, size);
        table = other;
    }
    errno = saved_errno;
    return table;
}

static void count_in_filter(uintptr_t address, int change)
{
    _Atomic uint8_t *slot = &filter[ht_filter_slot(address)];
    for (uint8_t count = *slot;
         count != SATURATED && !atomic_compare_exchange_weak(slot, &count, (uint8_t)(count + change));)
        continue;
}

/* Only a block's owner asks for it, so its slot does not change meanwhile. */
static _Atomic uintptr_t *find(uintptr_t address)
{
    if (!atomic_load_explicit(&filter[ht_filter_slot(address)], memory_order_relaxed))
        return NULL;
    for (size_t level = 0; level < TABLES && tables[level]; level++) {
        _Atomic uintptr_t *slots = bucket_of(tables[level], level, address);
        for (size_t i = 0; i < BUCKET_SLOTS; i++)
            if (atomic_load_explicit(&slots[i], memory_order_relaxed) == address)
                return &slots[i];
    }
    return NULL;
}

bool ht_sampler_keep(uintptr_t address)
{
    if (find(address)) /* its last free was missed */
        return true;
    for (size_t level = 0; level < TABLES; level++) {
        bucket *table = tables[level];
        if (!table && !(table = add_table(level)))
            return false;
        _Atomic uintptr_t *slots = bucket_of(table, level, address);
        for (size_t i = 0; i < BUCKET_SLOTS; i++) {
            uintptr_t vacant = 0;
            if (!slots[i] && atomic_compare_exchange_strong(&slots[i], &vacant, address)) {
                count_in_filter(address, 1);
                return true;
            }
        }
    }
    return false;
}

bool ht_sampler_drop(uintptr_t address)
{
    _Atomic uintptr_t *slot = find(address);
    if (!slot)
        return false;
    *slot = 0;
    count_in_filter(address, -1);
    return true;
}
