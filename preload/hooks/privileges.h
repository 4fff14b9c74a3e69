/* The calls by which a process gives up its right to create a trace. A forked child's trace begins with
 * its first allocation, which may be too late, so each of these begins it first. */
#ifndef HT_PRELOAD_PRIVILEGES_H
#define HT_PRELOAD_PRIVILEGES_H

/* Looks for the next definitions. */
void ht_privileges_find(void);

#endif
