/* Knows what memory can be read, so that a wrong unwind table cuts a stack and does not crash. */
#ifndef HT_STACKS_READABLE_H
#define HT_STACKS_READABLE_H

#include "core/unwind/object.h"

/* Asks the kernel, once for each page. Changes errno. */
bool ht_readable(uintptr_t address, size_t size);

/* What is known to be readable around `address`, which lies in the running stack. */
ht_address_range ht_readable_stack(uintptr_t address);

/* Extends or moves a readable range so that it has `address`. False if that cannot be read. */
bool ht_readable_extend(ht_address_range *range, uintptr_t address);

/* Remembers a range of the thread's own stack, which saves later walks their system calls. */
void ht_readable_keep(ht_address_range range);

#endif
