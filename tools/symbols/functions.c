#include "tools/symbols/functions.h"

#include <stdlib.h>
#include <string.h>

#include "tools/support/sort.h"
#include "tools/support/strings.h"

static void collect(void *context, const ht_elf_function *symbol)
{
    ht_functions *functions = context;
    HT_PUSH(*functions)->symbol = *symbol;
}

void ht_functions_sort(ht_functions *functions)
{
    HT_SORT_BY(*functions, symbol.start);
    uint64_t reach = 0;
    for (size_t i = 0; i < functions->count; i++)
        functions->items[i].reach = reach = ht_max(reach, functions->items[i].symbol.end);
}

ht_functions ht_functions_of(const ht_module_files *files)
{
    ht_functions functions = {0};
    const ht_elf *sources[] = {&files->binary.elf, &files->debug.elf, &files->mini_debug};
    for (size_t i = 0; i < HT_COUNT(sources); i++)
        ht_elf_each_function(sources[i], collect, &functions);
    ht_functions_sort(&functions);
    return functions;
}

/* Lower is better: strdup before __strdup, and that before the local __GI___strdup. */
static uint64_t obscurity(const ht_elf_function *symbol)
{
    return (uint64_t)symbol->local << 63 | (uint64_t)strspn(symbol->name, "_") << 32 |
           strcspn(symbol->name, "@");
}

static bool is_better(const ht_elf_function *symbol, const ht_elf_function *best)
{
    if (symbol->start != best->start)
        return symbol->start > best->start;
    if (obscurity(symbol) != obscurity(best))
        return obscurity(symbol) < obscurity(best);
    return strcmp(symbol->name, best->name) < 0;
}

/* Compilers split and specialise functions, and number the pieces anew in each build. */
bool ht_is_symbol_suffix(const char *text)
{
    static const char *const suffixes[] = {".cold", ".part",       ".isra",   ".constprop",  ".lto_priv",
                                           ".llvm", ".localalias", ".__uniq", ".specialized"};
    for (size_t i = 0; *text == '.' && i < HT_COUNT(suffixes); i++)
        if (ht_starts_with(text, suffixes[i]) && strcspn(text + 1, ".@") + 1 == strlen(suffixes[i]))
            return true;
    return *text == '@';
}

/* Rust spells "::" as ".." within a mangled name. */
size_t ht_symbol_stem_length(const char *name)
{
    size_t length = name[0] ? 1 : 0;
    while (name[length] && (name[length - 1] == '.' || !ht_is_symbol_suffix(name + length)))
        length++;
    return length;
}

bool ht_is_mangled(const char *name)
{
    return ht_starts_with(name, "_Z") || (ht_starts_with(name, "_R") && strpbrk(name, "123456789"));
}

const ht_function *ht_functions_find(const ht_functions *functions, uint64_t address)
{
    size_t low = 0, high = functions->count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (functions->items[middle].symbol.start <= address)
            low = middle + 1;
        else
            high = middle;
    }
    const ht_function *best = NULL;
    while (low > 0 && functions->items[--low].reach > address) {
        const ht_function *function = &functions->items[low];
        if (address < function->symbol.end && (!best || is_better(&function->symbol, &best->symbol)))
            best = function;
    }
    return best;
}

char *ht_functions_name(const ht_functions *functions, uint64_t address)
{
    const ht_function *found = ht_functions_find(functions, address);
    if (!found)
        return NULL;
    char *name = ht_copy(found->symbol.name);
    name[ht_symbol_stem_length(name)] = '\0';
    return name;
}
