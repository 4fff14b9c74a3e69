#include "core/base/region.h"

#include <stdatomic.h>
#include <sys/mman.h>
#include <unistd.h>

enum { TRACKED_LIMIT = 256, HUGE_PAGE = 2 << 20 };

/* An entry counts only while its size is set, so a fork amid a change sees no stale mapping. */
static struct {
    _Atomic(void *) base;
    atomic_size_t size;
} tracked[TRACKED_LIMIT];
static bool tracking;

static void track(void *base, size_t size)
{
    for (size_t i = 0; tracking && i < TRACKED_LIMIT; i++) {
        void *vacant = NULL;
        if (atomic_compare_exchange_strong(&tracked[i].base, &vacant, base)) {
            tracked[i].size = size;
            return;
        }
    }
}

static void untrack(const void *base)
{
    for (size_t i = 0; tracking && i < TRACKED_LIMIT; i++) {
        if (tracked[i].base == base) {
            tracked[i].size = 0;
            tracked[i].base = NULL;
            return;
        }
    }
}

/* Large tables are read at random: huge pages save most of their TLB misses and page faults. */
static void adopt(void *base, size_t size)
{
    if (size >= 2 * (size_t)HUGE_PAGE)
        madvise(base, size, MADV_HUGEPAGE);
    track(base, size);
}

void *ht_pages_map(size_t size)
{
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

void ht_pages_track(void)
{
    tracking = true;
}

static uint64_t resident_bytes(char *base, size_t size)
{
    unsigned char present[512];
    size_t page = (size_t)getpagesize();
    uint64_t bytes = 0;
    for (size_t done = 0; done < size; done += sizeof present * page) {
        size_t part = ht_min(size - done, sizeof present * page);
        if (mincore(base + done, part, present) != 0)
            break;
        for (size_t i = 0; i * page < part; i++)
            bytes += (present[i] & 1U) * page;
    }
    return bytes;
}

uint64_t ht_pages_resident(void)
{
    uint64_t bytes = 0;
    for (size_t i = 0; i < TRACKED_LIMIT; i++)
        bytes += resident_bytes(tracked[i].base, tracked[i].size);
    return bytes;
}

void ht_pages_abandon(bool unmap)
{
    for (size_t i = 0; i < TRACKED_LIMIT; i++) {
        if (unmap && tracked[i].size)
            munmap(tracked[i].base, tracked[i].size);
        if (tracked[i].base) {
            tracked[i].size = 0;
            tracked[i].base = NULL;
        }
    }
}
