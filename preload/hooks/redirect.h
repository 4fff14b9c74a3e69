/* Sends calls to a hook where the order of the libraries does not: it changes the function's symbol, so that
 * the loader binds to the hook from now on, and the bindings that have been made already. No other thread may
 * be loading or unloading objects meanwhile. */
#ifndef HT_PRELOAD_REDIRECT_H
#define HT_PRELOAD_REDIRECT_H

#include "preload/hooks/dynamic.h"

/* Adds to the table. `object` defines the function, and is never unloaded; or is NULL for weak references to
 * a function that nothing defines. `name` must last. Returns the real function. */
ht_function *ht_redirect_add(const struct link_map *object, const char *name, ht_function *hook);

/* Points the whole table at the hooks, or back. A word that holds anything else is left alone. False if the
 * kernel refused some of it. Changes errno. */
bool ht_redirects_switch(bool to_hooks);

/* Likewise one word of a loaded object, if it holds the function of this name or its hook. The word need not
 * exist any more. */
void ht_redirect_switch_word(uintptr_t *word, const char *name, bool to_hook);

/* The function that a hook of the table stands for. Any other is returned as it is. */
ht_function *ht_redirect_original(ht_function *function);

#endif
