#include "preload/hooks/redirect.h"

#include "preload/recorder/thread.h"

enum { REDIRECTS_MAX = 96 };

typedef struct {
    const struct link_map *object;
    const char *name;
    uintptr_t real, hook;
} redirect;

static redirect table[REDIRECTS_MAX];
static size_t table_count;

typedef struct {
    bool to_hooks;
    uintptr_t bias; /* that the words lack */
    ht_patcher patcher;
} switcher;

ht_function *ht_redirect_add(const struct link_map *object, const char *name, ht_function *hook)
{
    const ElfW(Sym) *symbol = object ? ht_dynamic_find(object, name).symbol : NULL;
    uintptr_t real = symbol ? object->l_addr + symbol->st_value : 0;
    /* The symbol of a function that a resolver chooses cannot name a hook. */
    if (table_count == REDIRECTS_MAX || (symbol && ELF64_ST_TYPE(symbol->st_info) != STT_FUNC))
        ht_thread_note_unseen_allocator();
    else
        table[table_count++] = (redirect){object, name, real, (uintptr_t)hook};
    return (ht_function *)real;
}

static void switch_word(void *context, const char *name, uintptr_t *word)
{
    switcher *self = context;
    uintptr_t value = *(volatile uintptr_t *)word;
    for (const redirect *entry = table; entry < table + table_count; entry++) {
        uintptr_t from = self->to_hooks ? entry->real : entry->hook;
        uintptr_t to = self->to_hooks ? entry->hook : entry->real;
        if (value + self->bias == from && strcmp(name, entry->name) == 0)
            ht_patcher_swap(&self->patcher, word, value, to - self->bias);
    }
}

static void switch_symbol(void *context, const char *name, ElfW(Sym) * symbol)
{
    switch_word(context, name, &symbol->st_value);
}

static bool defines_any(const struct link_map *object)
{
    for (size_t i = 0; i < table_count; i++)
        if (table[i].object == object)
            return true;
    return false;
}

/* The symbols come first, so that what is bound lazily meanwhile is right too. */
bool ht_redirects_switch(bool to_hooks)
{
    switcher self = {.to_hooks = to_hooks};
    for (const struct link_map *object = _r_debug.r_map; object; object = object->l_next) {
        self.bias = object->l_addr;
        if (defines_any(object))
            ht_dynamic_visit_symbols(object, switch_symbol, &self);
    }
    self.bias = 0;
    for (const struct link_map *object = _r_debug.r_map; object; object = object->l_next)
        if (object != ht_dynamic_self())
            ht_dynamic_visit_bindings(object, switch_word, &self);
    return ht_patcher_finish(&self.patcher);
}

void ht_redirect_switch_word(uintptr_t *word, const char *name, bool to_hook)
{
    switcher self = {.to_hooks = to_hook};
    ht_object object;
    if (ht_loader_find((uintptr_t)word, &object) && ht_readable((uintptr_t)word, sizeof *word))
        switch_word(&self, name, word);
    ht_patcher_finish(&self.patcher);
}

ht_function *ht_redirect_original(ht_function *function)
{
    for (size_t i = 0; i < table_count; i++)
        if (table[i].hook == (uintptr_t)function)
            return (ht_function *)table[i].real;
    return function;
}
