#include "preload/hooks/patcher.h"

#include <errno.h>
#include <linux/futex.h>
#include <sys/mman.h>

#include "core/base/syscalls.h"
#include "preload/hooks/dynamic.h"
#include "preload/stacks/loader.h"

/* How the loader has left the page of `address`; 0 if that is not known. */
static int protection_of(uintptr_t address, uintptr_t page_size)
{
    ht_object object;
    int protection = 0;
    for (size_t i = 0; (i > 0 || ht_loader_find(address, &object)) && i < object.segment_count; i++) {
        const ht_segment *segment = &object.segments[i];
        uintptr_t start = object.bias + segment->p_vaddr, end = start + segment->p_memsz;
        if (segment->p_type == PT_GNU_RELRO && address >= (start & -page_size) &&
            address < (end & -page_size))
            return PROT_READ;
        if (segment->p_type == PT_LOAD && address >= start && address < end)
            protection = PROT_READ | (segment->p_flags & PF_W ? PROT_WRITE : 0) |
                         (segment->p_flags & PF_X ? PROT_EXEC : 0);
    }
    return protection;
}

/* A program that has run for a while may have changed that. The kernel adds 0 to the word, or says why not.
 */
static bool is_writable_now(uintptr_t *word, bool otherwise)
{
    uint32_t nobody_waits = 0;
    return syscall(SYS_futex, &nobody_waits, FUTEX_WAKE_OP_PRIVATE, 0, 0L, word,
                   FUTEX_OP(FUTEX_OP_ADD, 0, FUTEX_OP_CMP_EQ, 1)) >= 0 ||
           (errno != EFAULT && otherwise);
}

static void open_page(ht_patcher *patcher, uintptr_t *word, uintptr_t page_size)
{
    int protection = protection_of((uintptr_t)word, page_size);
    patcher->page = (uintptr_t)word & -page_size;
    patcher->writable = protection & PROT_WRITE;
    if (ht_dynamic_is_late())
        patcher->writable = is_writable_now(word, patcher->writable);
    if (!patcher->writable && protection &&
        syscall(SYS_mprotect, patcher->page, page_size, protection | PROT_WRITE) == 0) {
        patcher->writable = true;
        patcher->protection = protection & ~PROT_WRITE;
    }
}

void ht_patcher_swap(ht_patcher *patcher, uintptr_t *word, uintptr_t from, uintptr_t to)
{
    uintptr_t page_size = (uintptr_t)getpagesize();
    if (((uintptr_t)word & -page_size) != patcher->page) {
        ht_patcher_finish(patcher);
        open_page(patcher, word, page_size);
    }
    if (patcher->writable)
        atomic_compare_exchange_strong((_Atomic uintptr_t *)word, &from, to);
    patcher->failed |= !patcher->writable;
}

bool ht_patcher_finish(ht_patcher *patcher)
{
    if (patcher->protection)
        syscall(SYS_mprotect, patcher->page, (size_t)getpagesize(), patcher->protection);
    *patcher = (ht_patcher){.failed = patcher->failed};
    return !patcher->failed;
}
