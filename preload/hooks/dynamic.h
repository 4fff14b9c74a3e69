/* Reads and changes the dynamic symbols and bindings of loaded objects. Unlike dlsym it never allocates, so
 * it cannot re-enter a wrapper of malloc, and it sees symbols that have only an old version. No other thread
 * may be loading or unloading objects meanwhile. */
#ifndef HT_PRELOAD_DYNAMIC_H
#define HT_PRELOAD_DYNAMIC_H

#include <link.h>
#include <stdbool.h>

#include "preload/hooks/patcher.h"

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

/* Whether this library comes after the C library, as it does when it is loaded into a running process. No
 * call then reaches a hook unless it is redirected. */
bool ht_dynamic_is_late(void);

/* The first definition after this library's, which is the one that the program would use without it. A
 * library that came late looks from after the program up to the C library, where nothing is ever unloaded. */
ht_definition ht_dynamic_next(const char *name);

/* The function of ht_dynamic_next, even while that is redirected; or NULL. Under another loader it asks
 * dlsym. */
ht_function *ht_dynamic_next_function(const char *name);

typedef void ht_symbol_visitor(void *context, const char *name, ElfW(Sym) * symbol);

/* Visits what the object defines, in every version. */
void ht_dynamic_visit_symbols(const struct link_map *object, ht_symbol_visitor *visit, void *context);

/* A word that the loader fills with a symbol's address, now or at the first call. */
typedef void ht_binding_visitor(void *context, const char *name, uintptr_t *word);

void ht_dynamic_visit_bindings(const struct link_map *object, ht_binding_visitor *visit, void *context);

/* Stores `value` in each of the words, as an ht_patcher does. False if the kernel refuses. */
bool ht_dynamic_patch(uintptr_t *const *words, size_t count, uintptr_t value);

#endif
