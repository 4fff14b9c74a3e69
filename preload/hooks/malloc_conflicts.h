/* Others that claim malloc: a sanitizer, the program itself, or a library that is preloaded before us.
 * A trace would be empty or wrong, so we say why, and only forward. */
#ifndef HT_PRELOAD_MALLOC_CONFLICTS_H
#define HT_PRELOAD_MALLOC_CONFLICTS_H

/* For the library's constructor. Keeps errno. */
void ht_malloc_conflicts_check(void);

#endif
