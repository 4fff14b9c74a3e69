/* Which calls an attach redirects: every hook that the library exports, and dlclose. */
#ifndef HT_ATTACH_HOOKS_H
#define HT_ATTACH_HOOKS_H

/* Fills the table of redirects, the first time. */
void ht_attach_list_hooks(void);

#endif
