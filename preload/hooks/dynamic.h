/* Reads and changes the dynamic symbols and bindings of loaded objects. Unlike dlsym it never allocates, so
 * it cannot re-enter a wrapper of malloc, and it sees symbols that have only an old version. No other thread
 * may be loading or unloading objects meanwhile. */
#ifndef HT_PRELOAD_DYNAMIC_H
#define HT_PRELOAD_DYNAMIC_H

#include <link.h>
#include <stdbool.h>

typedef void ht_function(void);

/* All zeroes is none. */
typedef struct {
    const struct link_map *object;
    ElfW(Sym) * symbol;
} ht_definition;

/* This library. NULL under another loader than glibc's. */
const struct link_map *ht_dynamic_self(void);

/* What the object defines under this name: its default version if it has one, else an older one. */
ht_definition ht_dynamic_find(const struct link_map *object, const char *name);

/* The first definition after this library's, which is the one that the program would use without it. */
ht_definition ht_dynamic_next(const char *name);

/* The function of ht_dynamic_next, or NULL. Under another loader it asks dlsym. */
ht_function *ht_dynamic_next_function(const char *name);

/* A word that the loader fills with a symbol's address, now or at the first call. */
typedef void ht_binding_visitor(void *context, const char *name, uintptr_t *word);

void ht_dynamic_visit_bindings(const struct link_map *object, ht_binding_visitor *visit, void *context);

/* Stores `value` in each of the words, which lie in one segment of a loaded object, although that be
 * read-only. False, changing nothing, if the kernel refuses. */
bool ht_dynamic_patch(uintptr_t *const *words, size_t count, uintptr_t value);

#endif
