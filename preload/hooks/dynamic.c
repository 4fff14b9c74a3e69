#include "preload/hooks/dynamic.h"

#include <dlfcn.h>
#include <sys/mman.h>

#include "preload/stacks/loader.h"
#include "preload/system/image.h"
#include "preload/system/kernel.h"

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

/* The indexes from `*first` up to `*end` hold every symbol that may have the name. */
static void find_candidates(const struct link_map *object, const char *name, uint32_t *first, uint32_t *end)
{
    const uint32_t *gnu = address_in(object, DT_GNU_HASH);
    if (!gnu) {
        const uint32_t *classic = address_in(object, DT_HASH);
        *end = classic ? classic[1] : 0;
        return;
    }
    uint32_t hash = 5381;
    for (; *name; name++)
        hash = hash * 33 + (uint8_t)*name;
    uint32_t bucket_count = gnu[0], first_hashed = gnu[1], filter_words = gnu[2];
    const uint32_t *buckets = gnu + 4 + filter_words * (sizeof(ElfW(Addr)) / sizeof *gnu);
    *first = *end = bucket_count ? buckets[hash % bucket_count] : 0;
    /* A bucket's last hash is odd. */
    while (*first && !(buckets[bucket_count + (*end)++ - first_hashed] & 1))
        continue;
}

ht_definition ht_dynamic_find(const struct link_map *object, const char *name)
{
    uint32_t at = 0, end = 0;
    find_candidates(object, name, &at, &end);
    symbol_table table = at < end ? symbols_of(object) : (symbol_table){0};
    ht_definition found = {0};
    for (; at < end && table.symbols && table.names; at++) {
        ElfW(Sym) *symbol = &table.symbols[at];
        if (symbol->st_shndx == SHN_UNDEF || !symbol->st_value ||
            ELF64_ST_BIND(symbol->st_info) == STB_LOCAL || !same_name(table.names + symbol->st_name, name))
            continue;
        if (!found.symbol || !(table.versions && table.versions[at] & OLD_VERSION))
            found = (ht_definition){object, symbol};
    }
    return found;
}

ht_definition ht_dynamic_next(const char *name)
{
    ht_definition found = {0};
    for (const struct link_map *object = ht_dynamic_self(); object && object->l_next && !found.symbol;)
        found = ht_dynamic_find(object = object->l_next, name);
    return found;
}

ht_function *ht_dynamic_next_function(const char *name)
{
    ht_definition next = ht_dynamic_next(name);
    /* Only the loader knows how to call a resolver. */
    if (!ht_dynamic_self() || (next.symbol && ELF64_ST_TYPE(next.symbol->st_info) == STT_GNU_IFUNC))
        return (ht_function *)(uintptr_t)dlsym(RTLD_NEXT, name);
    return next.symbol ? (ht_function *)(next.object->l_addr + next.symbol->st_value) : NULL;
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

/* How the loader has left the page of `address`; 0 if that is not known. */
static int protection_of(uintptr_t address, uintptr_t page_size)
{
    ht_object object;
    int protection = 0;
    for (size_t i = 0; (i > 0 || ht_loader_find(address, &object)) && i < object.segment_count; i++) {
        const ht_segment *segment = &object.segments[i];
        uintptr_t start = object.bias + segment->p_vaddr, end = start + segment->p_memsz;
        if (segment->p_type == PT_GNU_RELRO && address >= (start & -page_size) &&
            address < (end & -page_size))
            return PROT_READ;
        if (segment->p_type == PT_LOAD && address >= start && address < end)
            protection = PROT_READ | (segment->p_flags & PF_W ? PROT_WRITE : 0) |
                         (segment->p_flags & PF_X ? PROT_EXEC : 0);
    }
    return protection;
}

bool ht_dynamic_patch(uintptr_t *const *words, size_t count, uintptr_t value)
{
    if (count == 0)
        return true;
    uintptr_t page_size = (uintptr_t)getpagesize(), start = UINTPTR_MAX, end = 0;
    for (size_t i = 0; i < count; i++) {
        start = ht_min(start, (uintptr_t)words[i] & -page_size);
        end = ht_max(end, (uintptr_t)(words[i] + 1));
    }
    int protection = protection_of((uintptr_t)words[0], page_size);
    bool read_only = !(protection & PROT_WRITE);
    if (!protection || (read_only && syscall(SYS_mprotect, start, end - start, protection | PROT_WRITE) != 0))
        return false;
    for (size_t i = 0; i < count; i++)
        *words[i] = value;
    if (read_only)
        syscall(SYS_mprotect, start, end - start, protection);
    return true;
}
