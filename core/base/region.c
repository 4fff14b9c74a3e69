#include "core/base/region.h"

#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { HUGE_PAGE = 2 << 20, RECYCLED_SIZE_MAX = 1 << 20 };

static ht_mapping_list tracked;
static ht_mapping_list *published;
static bool tracking;
static bool unlocking;

static bool recycling;
static _Atomic(size_t *) recycled[32];
static atomic_size_t recycled_sizes[HT_COUNT(recycled)]; /* only hints */

static void set_size(size_t at, size_t size)
{
    tracked.items[at].size = size;
    if (published) {
        published->items[at].base = tracked.items[at].base;
        published->items[at].size = size;
    }
}

static void track(void *base, size_t size)
{
    for (size_t i = 0; tracking && i < HT_COUNT(tracked.items); i++) {
        void *vacant = NULL;
        if (atomic_compare_exchange_strong(&tracked.items[i].base, &vacant, base)) {
            set_size(i, size);
            return;
        }
    }
}

static void untrack(const void *base)
{
    for (size_t i = 0; tracking && i < HT_COUNT(tracked.items); i++) {
        if (tracked.items[i].base == base) {
            set_size(i, 0);
            tracked.items[i].base = NULL;
            return;
        }
    }
}

/* The kernel refuses to discard a locked page. This one is still empty. */
static void unlock_all_if_locked(char *fresh_byte)
{
    if (madvise(fresh_byte - (uintptr_t)fresh_byte % (uintptr_t)getpagesize(), 1, MADV_DONTNEED) == 0)
        return;
    for (size_t i = 0; i < HT_COUNT(tracked.items); i++)
        if (tracked.items[i].size)
            munlock(tracked.items[i].base, tracked.items[i].size);
}

/* Large tables are read at random: huge pages save most of their TLB misses and page faults. */
static void adopt(void *base, size_t size)
{
    if (size >= 2 * (size_t)HUGE_PAGE)
        madvise(base, size, MADV_HUGEPAGE);
    track(base, size);
    if (unlocking)
        unlock_all_if_locked((char *)base + size - 1);
}

/* A kept mapping holds its own size in its first word. */
static void *take_recycled(size_t size)
{
    for (size_t i = 0; recycling && size <= RECYCLED_SIZE_MAX && i < HT_COUNT(recycled); i++) {
        size_t *base = recycled_sizes[i] == size ? atomic_exchange(&recycled[i], NULL) : NULL;
        if (base && *base == size)
            return memset(base, 0, size);
        if (base)
            munmap(base, *base);
    }
    return NULL;
}

static bool recycle(size_t *base, size_t size)
{
    for (size_t i = 0; recycling && size <= RECYCLED_SIZE_MAX && i < HT_COUNT(recycled); i++) {
        size_t *vacant = NULL;
        *base = size;
        if (!recycled[i] && atomic_compare_exchange_strong(&recycled[i], &vacant, base)) {
            recycled_sizes[i] = size;
            return true;
        }
    }
    return false;
}

void ht_pages_recycle(void)
{
    recycling = true;
}

void *ht_pages_map(size_t size)
{
    void *used = take_recycled(size);
    if (used)
        return used;
    void *base = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (base == MAP_FAILED)
        return NULL;
    adopt(base, size);
    return base;
}

void ht_pages_unmap(void *base, size_t size)
{
    if (!base)
        return;
    untrack(base);
    if (!recycle(base, size))
        munmap(base, size);
}

static void *remap(void *old_base, size_t old_size, size_t size)
{
#ifdef __SANITIZE_THREAD__
    /* ThreadSanitizer does not follow mremap, and would see races on reused addresses. */
    void *base = ht_pages_map(size);
    if (base) {
        __builtin_memcpy(base, old_base, old_size);
        ht_pages_unmap(old_base, old_size);
    }
    return base;
#else
    untrack(old_base);
    void *base = mremap(old_base, old_size, size, MREMAP_MAYMOVE);
    if (base == MAP_FAILED) {
        track(old_base, old_size);
        return NULL;
    }
    adopt(base, size);
    return base;
#endif
}

bool ht_region_grow(ht_region *region, size_t size)
{
    if (region->borrowed || size > SIZE_MAX / 4)
        return false;
    size = ht_max(size, region->size + region->size / 2);
    size = ht_round_up(size, size >= HUGE_PAGE ? HUGE_PAGE : 4 * (size_t)getpagesize());
    void *base = region->base ? remap(region->base, region->size, size) : ht_pages_map(size);
    if (!base)
        return false;
    region->base = base;
    region->size = size;
    return true;
}

void ht_region_release(ht_region *region)
{
    if (!region->borrowed)
        ht_pages_unmap(region->base, region->size);
    *region = (ht_region){0};
}

const ht_mapping_list *ht_pages_track(void)
{
    tracking = true;
    return &tracked;
}

void ht_pages_publish(ht_mapping_list *copy)
{
    published = copy;
    for (size_t i = 0; i < HT_COUNT(tracked.items); i++)
        if (tracked.items[i].size)
            set_size(i, tracked.items[i].size);
}

void ht_pages_keep_unlocked(void)
{
    unlocking = true;
}

/* The kernel mostly puts each mapping just below the last, so that one call unmaps several. */
void ht_pages_abandon(bool unmap)
{
    published = NULL;
    unlocking = false;
    char *start = NULL, *end = NULL;
    for (size_t i = 0; i < HT_COUNT(tracked.items); i++) {
        char *base = tracked.items[i].base;
        size_t size = ht_round_up(tracked.items[i].size, (size_t)getpagesize());
        if (unmap && size && base + size != start) {
            if (start)
                munmap(start, (size_t)(end - start));
            end = base + size;
        }
        start = unmap && size ? base : start;
        if (base) {
            tracked.items[i].size = 0;
            tracked.items[i].base = NULL;
        }
    }
    if (start)
        munmap(start, (size_t)(end - start));
}
