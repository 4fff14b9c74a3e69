#include "preload/hooks/dynamic.h"

#include <dlfcn.h>

#include "preload/hooks/redirect.h"
#include "preload/stacks/loader.h"
#include "preload/system/image.h"

enum { OLD_VERSION = 0x8000 };

typedef struct {
    ElfW(Sym) * symbols;
    const char *names;
    const ElfW(Half) * versions;
} symbol_table;

static uintptr_t entry_of(const struct link_map *object, ElfW(Sxword) tag)
{
    for (const ElfW(Dyn) *entry = object->l_ld; entry && entry->d_tag != DT_NULL; entry++)
        if (entry->d_tag == tag)
            return entry->d_un.d_val;
    return 0;
}

/* The loader adds the bias in place, unless the entries are read-only. */
static void *address_in(const struct link_map *object, ElfW(Sxword) tag)
{
    uintptr_t address = entry_of(object, tag);
    return (void *)(address && address < object->l_addr ? address + object->l_addr : address);
}

static symbol_table symbols_of(const struct link_map *object)
{
    return (symbol_table){address_in(object, DT_SYMTAB), address_in(object, DT_STRTAB),
                          address_in(object, DT_VERSYM)};
}

const struct link_map *ht_dynamic_self(void)
{
    static const struct link_map *self;
    for (const struct link_map *object = !self && ht_image_has_glibc() ? _r_debug.r_map : NULL; object;
         object = object->l_next)
        if (object->l_ld == _DYNAMIC)
            self = object;
    return self;
}

/* Not strcmp, which a sanitizer that is still starting has replaced. */
static bool same_name(const char *a, const char *b)
{
    while (*a && *a == *b)
        a++, b++;
    return *a == *b;
}

typedef struct {
    const uint32_t *buckets; /* NULL if the object has only the classic table */
    uint32_t bucket_count, first_hashed;
} gnu_hash_table;

static gnu_hash_table gnu_hash_of(const struct link_map *object)
{
    const uint32_t *gnu = address_in(object, DT_GNU_HASH);
    return gnu ? (gnu_hash_table){gnu + 4 + gnu[2] * (sizeof(ElfW(Addr)) / sizeof *gnu), gnu[0], gnu[1]}
               : (gnu_hash_table){0};
}

/* A bucket's last hash is odd. */
static uint32_t end_of_bucket(gnu_hash_table table, uint32_t first)
{
    uint32_t end = first;
    while (first && !(table.buckets[table.bucket_count + end++ - table.first_hashed] & 1))
        continue;
    return end;
}

static uint32_t count_symbols(const struct link_map *object)
{
    gnu_hash_table table = gnu_hash_of(object);
    const uint32_t *classic = address_in(object, DT_HASH);
    uint32_t last = 0;
    for (uint32_t i = 0; table.buckets && i < table.bucket_count; i++)
        last = (uint32_t)ht_max(last, table.buckets[i]);
    return table.buckets ? end_of_bucket(table, last) : classic ? classic[1] : 0;
}

/* The indexes from `*first` up to `*end` hold every symbol that may have the name. */
static void find_candidates(const struct link_map *object, const char *name, uint32_t *first, uint32_t *end)
{
    gnu_hash_table table = gnu_hash_of(object);
    *first = table.bucket_count ? table.buckets[ht_gnu_hash(name) % table.bucket_count] : 0;
    *end = table.buckets ? end_of_bucket(table, *first) : count_symbols(object);
}

static bool is_definition(const ElfW(Sym) * symbol)
{
    return symbol->st_shndx != SHN_UNDEF && symbol->st_value && ELF64_ST_BIND(symbol->st_info) != STB_LOCAL;
}

ht_definition ht_dynamic_find(const struct link_map *object, const char *name)
{
    uint32_t at = 0, end = 0;
    find_candidates(object, name, &at, &end);
    symbol_table table = at < end ? symbols_of(object) : (symbol_table){0};
    ht_definition found = {0};
    for (; at < end && table.symbols && table.names; at++) {
        ElfW(Sym) *symbol = &table.symbols[at];
        if (!is_definition(symbol) || !same_name(table.names + symbol->st_name, name))
            continue;
        if (!found.symbol || !(table.versions && table.versions[at] & OLD_VERSION))
            found = (ht_definition){object, symbol};
    }
    return found;
}

void ht_dynamic_visit_symbols(const struct link_map *object, ht_symbol_visitor *visit, void *context)
{
    symbol_table table = symbols_of(object);
    for (uint32_t at = 0, end = table.symbols && table.names ? count_symbols(object) : 0; at < end; at++)
        if (is_definition(&table.symbols[at]))
            visit(context, table.names + table.symbols[at].st_name, &table.symbols[at]);
}

/* The C library, if that comes before this library; else NULL. */
static const struct link_map *earlier_libc(void)
{
    static const struct link_map *libc;
    static bool known;
    const struct link_map *self = known ? NULL : ht_dynamic_self();
    for (const struct link_map *object = self ? _r_debug.r_map : NULL; object != self && !libc;
         object = object->l_next)
        libc = ht_dynamic_find(object, "gnu_get_libc_version").object;
    known = true;
    return libc;
}

bool ht_dynamic_is_late(void)
{
    return earlier_libc();
}

ht_definition ht_dynamic_next(const char *name)
{
    const struct link_map *last = earlier_libc();
    ht_definition found = {0};
    for (const struct link_map *object = last ? _r_debug.r_map : ht_dynamic_self();
         object != last && object->l_next && !found.symbol;)
        found = ht_dynamic_find(object = object->l_next, name);
    return found;
}

ht_function *ht_dynamic_next_function(const char *name)
{
    ht_definition next = ht_dynamic_next(name);
    ht_function *function = next.symbol ? (ht_function *)(next.object->l_addr + next.symbol->st_value) : NULL;
    bool is_resolver = next.symbol && ELF64_ST_TYPE(next.symbol->st_info) == STT_GNU_IFUNC;
    /* Only the loader knows how to call a resolver. It would look in the wrong place for a library that came
     * late, which happens only on x86-64, where resolvers take no arguments. */
    if (is_resolver && ht_dynamic_is_late())
        return ((ht_function * (*)(void)) function)();
    if (is_resolver || !ht_dynamic_self())
        return (ht_function *)(uintptr_t)dlsym(RTLD_NEXT, name);
    return ht_redirect_original(function);
}

void ht_dynamic_visit_bindings(const struct link_map *object, ht_binding_visitor *visit, void *context)
{
    symbol_table table = symbols_of(object);
    /* Those that name no symbol come first, and can be very many. */
    const struct {
        const ElfW(Rela) * items;
        size_t first, size;
    } lists[] = {
        {address_in(object, DT_RELA), entry_of(object, DT_RELACOUNT), entry_of(object, DT_RELASZ)},
        {address_in(object, DT_JMPREL), 0,
         entry_of(object, DT_PLTREL) == DT_RELA ? entry_of(object, DT_PLTRELSZ) : 0},
    };
    for (size_t list = 0; table.symbols && list < HT_COUNT(lists); list++) {
        for (size_t i = lists[list].first; lists[list].items && i < lists[list].size / sizeof(ElfW(Rela));
             i++) {
            const ElfW(Rela) *binding = &lists[list].items[i];
            if (ELF64_R_SYM(binding->r_info) && binding->r_offset % sizeof(uintptr_t) == 0)
                visit(context, table.names + table.symbols[ELF64_R_SYM(binding->r_info)].st_name,
                      (uintptr_t *)(object->l_addr + binding->r_offset));
        }
    }
}

bool ht_dynamic_patch(uintptr_t *const *words, size_t count, uintptr_t value)
{
    ht_patcher patcher = {0};
    for (size_t i = 0; i < count; i++)
        ht_patcher_swap(&patcher, words[i], *words[i], value);
    return ht_patcher_finish(&patcher);
}
