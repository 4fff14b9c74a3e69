/* Entry points that only some allocators have: C23's sized frees, and jemalloc's mallocx family.
 *
 * We cannot export these, since programs probe for them to learn which allocator they have. Instead, where
 * the allocator defines one, its symbol and the bindings made so far are pointed at our hook. */
#ifndef HT_PRELOAD_EXTENSIONS_H
#define HT_PRELOAD_EXTENSIONS_H

/* For ht_real_find, if the allocator is not the C library's. If the program uses an entry point that cannot
 * be hooked, the trace will say so. */
void ht_extensions_redirect(void);

#endif
