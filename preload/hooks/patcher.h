/* Changes words of loaded objects, although their pages be read-only. */
#ifndef HT_PRELOAD_PATCHER_H
#define HT_PRELOAD_PATCHER_H

#include <stdbool.h>
#include <stdint.h>

/* Starts as zeroes. It keeps the last page open, since neighbours mostly follow. */
typedef struct {
    uintptr_t page;
    int protection; /* to go back to; 0 if the page was not changed */
    bool writable;
    bool failed;
} ht_patcher;

/* Stores `to` in one step, unless the word has ceased to hold `from`. Changes errno. */
void ht_patcher_swap(ht_patcher *patcher, uintptr_t *word, uintptr_t from, uintptr_t to);

/* Protects the last page again. False if the kernel refused to let some word be changed. */
bool ht_patcher_finish(ht_patcher *patcher);

#endif
