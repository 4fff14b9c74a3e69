/* C++ new and delete. libstdc++'s call malloc and free, and are only forwarded. Those of jemalloc,
 * tcmalloc and mimalloc bypass malloc, and are recorded here. */
#ifndef HT_PRELOAD_OPERATORS_H
#define HT_PRELOAD_OPERATORS_H

/* For ht_real_find: looks for the next definitions. */
void ht_operators_find(void);

#endif
