/* The shared arena. One mapping holds, in this order:
 *
 *     heaptrace_arena | firsts | lasts | the engine's memory | the blocks
 *
 * The two bitmaps mark the first and last granule of each block, and they alone say what is allocated: a
 * call takes effect with the one store that sets or clears a block's bit in `firsts`. A process that dies
 * amid a call may leave the engine in any state, so the next to get the lock rebuilds it from them. */
#include <pthread.h>
#include <stdatomic.h>
#include <sys/mman.h>

#include <heaptrace/arena.h>

#include "core/heap/heap.h"
#include "core/library/common.h"

enum { GRANULE = 16, WORD_BITS = 64, SECTION_ALIGN = 4096 };

/* The engine's worst case for this size is still within what its 32-bit offsets reach. */
#define SIZE_LIMIT (UINT64_C(64) << 30)

struct heaptrace_arena {
    pthread_mutex_t lock;
    ht_heap heap;
    size_t mapped;
    uint64_t granules;
    _Atomic uint64_t *firsts;
    _Atomic uint64_t *lasts;
    ht_region engine_memory;
    char *blocks;
};

/* Atomic so that the stores happen whole and in the order written, wherever the process is killed. */
static void set_bit(_Atomic uint64_t *bits, uint64_t at, bool value)
{
    uint64_t bit = UINT64_C(1) << at % WORD_BITS;
    uint64_t word = bits[at / WORD_BITS];
    atomic_store_explicit(&bits[at / WORD_BITS], value ? word | bit : word & ~bit, memory_order_release);
}

/* The first set bit in [from, limit), or `limit`. */
static uint64_t next_bit(const _Atomic uint64_t *bits, uint64_t from, uint64_t limit)
{
    for (; from < limit; from += WORD_BITS - from % WORD_BITS) {
        uint64_t word = bits[from / WORD_BITS] >> from % WORD_BITS;
        if (word)
            return ht_min(from + (uint64_t)__builtin_ctzll(word), limit);
    }
    return limit;
}

static ht_extent block_at(const heaptrace_arena *arena, uint64_t first)
{
    uint64_t last = next_bit(arena->lasts, first, arena->granules);
    return (ht_extent){first * GRANULE, (last + 1 - first) * GRANULE};
}

/* This cannot fail: the options are sound and the memory is there. */
static void start_engine(heaptrace_arena *arena)
{
    ht_error error;
    ht_heap_options options = {.heap_size = arena->granules * GRANULE, .align = GRANULE};
    ht_heap_start(&arena->heap, &options, (ht_heap_setup){true, arena->engine_memory}, &error);
}

static void rebuild(heaptrace_arena *arena)
{
    start_engine(arena);
    for (uint64_t at = 0; at < arena->granules;) {
        uint64_t first = next_bit(arena->firsts, at, arena->granules);
        /* An unfinished call leaves the mark of a last granule in a hole. */
        while ((at = next_bit(arena->lasts, at, first)) < first)
            set_bit(arena->lasts, at, false);
        if (first < arena->granules) {
            ht_extent block = block_at(arena, first);
            ht_heap_claim(&arena->heap, block);
            at += block.size / GRANULE;
        }
    }
}

/* Returns 0, or -1 with errno set. */
static int lock(heaptrace_arena *arena)
{
    int failure = pthread_mutex_lock(&arena->lock);
    if (failure == EOWNERDEAD) {
        rebuild(arena);
        failure = pthread_mutex_consistent(&arena->lock);
    }
    return failure ? ht_refuse(failure) : 0;
}

static int start_lock(pthread_mutex_t *mutex)
{
    pthread_mutexattr_t kind;
    pthread_mutexattr_init(&kind);
    pthread_mutexattr_setpshared(&kind, PTHREAD_PROCESS_SHARED);
    pthread_mutexattr_setrobust(&kind, PTHREAD_MUTEX_ROBUST);
    int failure = pthread_mutex_init(mutex, &kind);
    pthread_mutexattr_destroy(&kind);
    return failure;
}

heaptrace_arena *heaptrace_arena_create(size_t size)
{
    if (size == 0 || size > SIZE_LIMIT) {
        errno = EINVAL;
        return NULL;
    }
    uint64_t granules = ht_round_up(size, GRANULE) / GRANULE;
    size_t words = ht_round_up(granules, WORD_BITS) / WORD_BITS;
    size_t engine_at = ht_round_up(sizeof(heaptrace_arena) + 2 * words * sizeof(uint64_t), SECTION_ALIGN);
    size_t engine_size = ht_round_up(ht_heap_memory_for(granules / 2 + 1), SECTION_ALIGN);
    size_t mapped = engine_at + engine_size + granules * GRANULE;
    char *base =
        mmap(NULL, mapped, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (base == MAP_FAILED)
        return NULL;
    heaptrace_arena *arena = (heaptrace_arena *)base;
    *arena = (heaptrace_arena){
        .mapped = mapped,
        .granules = granules,
        .firsts = (_Atomic uint64_t *)(arena + 1),
        .lasts = (_Atomic uint64_t *)(arena + 1) + words,
        .engine_memory = {base + engine_at, engine_size, .borrowed = true},
        .blocks = base + engine_at + engine_size,
    };
    int failure = start_lock(&arena->lock);
    if (failure) {
        munmap(base, mapped);
        errno = failure;
        return NULL;
    }
    start_engine(arena);
    return arena;
}

void heaptrace_arena_destroy(heaptrace_arena *arena)
{
    if (arena)
        munmap(arena, arena->mapped);
}

void *heaptrace_arena_alloc(heaptrace_arena *arena, size_t size, heaptrace_policy policy)
{
    if (!arena || (ht_policy)policy >= HT_FIT_COUNT) {
        errno = EINVAL;
        return NULL;
    }
    if (lock(arena) != 0)
        return NULL;
    ht_extent block;
    bool placed = ht_heap_place(&arena->heap, &(ht_heap_request){.size = size, .policy = policy}, &block);
    if (placed) {
        set_bit(arena->lasts, (block.index + block.size) / GRANULE - 1, true);
        set_bit(arena->firsts, block.index / GRANULE, true);
    }
    pthread_mutex_unlock(&arena->lock);
    if (!placed)
        errno = ENOMEM;
    return placed ? arena->blocks + block.index : NULL;
}

int heaptrace_arena_free(heaptrace_arena *arena, void *pointer)
{
    if (!arena)
        return ht_refuse(EINVAL);
    if (!pointer)
        return 0;
    uint64_t index = (uintptr_t)pointer - (uintptr_t)arena->blocks;
    uint64_t first = index / GRANULE;
    if (index % GRANULE || first >= arena->granules)
        return ht_refuse(EINVAL);
    if (lock(arena) != 0)
        return -1;
    bool live = next_bit(arena->firsts, first, first + 1) == first;
    if (live) {
        ht_extent block = block_at(arena, first);
        set_bit(arena->firsts, first, false);
        set_bit(arena->lasts, first + block.size / GRANULE - 1, false);
        ht_heap_release(&arena->heap, block);
    }
    pthread_mutex_unlock(&arena->lock);
    return live ? 0 : ht_refuse(EINVAL);
}

/* The table joins neighbouring blocks, so one node serves for all that lie between two holes. */
static bool list_runs(const ht_heap *heap, ht_nodes *nodes)
{
    if (!ht_region_grow(&nodes->memory, (ht_holes_count(&heap->holes) + 1) * sizeof(ht_node)))
        return false;
    for (uint64_t at = 0; at < heap->holes.end;) {
        ht_extent hole = ht_holes_beyond(&heap->holes, at).extent;
        if (hole.index > at)
            ((ht_node *)nodes->memory.base)[nodes->count++] = (ht_node){.extent = {at, hole.index - at}};
        at = hole.index + hole.size;
    }
    return ht_heap_complete_nodes(heap, nodes);
}

int heaptrace_arena_dump(heaptrace_arena *arena, FILE *out)
{
    if (!arena || !out)
        return ht_refuse(EINVAL);
    if (lock(arena) != 0)
        return -1;
    ht_nodes nodes = {0};
    bool listed = list_runs(&arena->heap, &nodes);
    pthread_mutex_unlock(&arena->lock);
    int result = ht_library_print(out, "", HT_VIEW_TABLE, listed ? &nodes : NULL);
    ht_region_release(&nodes.memory);
    return result;
}
