#include "tools/scan/variables.h"

#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tools/scan/snapshot.h"

void ht_variables_release(ht_variables *variables)
{
    if (variables->first_mapping)
        ht_module_files_close(&variables->files);
    free(variables->symbols.items);
    *variables = (ht_variables){.target = variables->target};
}

/* Zeroed variables lie in anonymous memory just after the module's file. */
static const ht_target_mapping *first_mapping_of(const ht_target *target, const ht_target_mapping *mapping)
{
    const ht_target_mapping *lowest = target->mappings.items, *first = NULL;
    if (!mapping->inode && mapping > lowest && mapping[-1].area.end == mapping->area.start)
        mapping--;
    if (!mapping->inode || mapping->shared)
        return NULL;
    for (size_t i = (size_t)(mapping - lowest) + 1; i-- > 0;) {
        if (lowest[i].inode == mapping->inode && lowest[i].file_offset == 0)
            first = &lowest[i];
        else if (lowest[i].inode != mapping->inode && (lowest[i].inode || first))
            break;
    }
    return first;
}

static void add_symbol(void *symbols, const ht_elf_function *symbol)
{
    HT_PUSH(*(ht_functions *)symbols)->symbol = *symbol;
}

/* The program's file can be reached even after a rebuild has replaced it. The path of a replaced library ends
 * with " (deleted)", so it gets no names rather than wrong ones. */
static char *path_to_open(const ht_target *target, const char *path)
{
    char *program = ht_format("/proc/%d/exe", target->task), linked[PATH_MAX] = "";
    if (access(path, F_OK) != 0 && readlink(program, linked, sizeof linked - 1) > 0 &&
        strcmp(linked, path) == 0)
        return program;
    free(program);
    return ht_copy(path);
}

static void open_module(ht_variables *variables, const ht_target_mapping *first)
{
    ht_variables_release(variables);
    variables->first_mapping = first;
    char *path = path_to_open(variables->target, first->path);
    variables->files = ht_module_files_open(&(ht_module){.path = path}, NULL, 0);
    free(path);
    ht_elf_each_variable(&variables->files.binary.elf, add_symbol, &variables->symbols);
    ht_elf_each_variable(&variables->files.debug.elf, add_symbol, &variables->symbols);
    ht_functions_sort(&variables->symbols);
}

char *ht_variables_name(ht_variables *variables, const ht_target_mapping *mapping, uint64_t address,
                        uint64_t *end)
{
    const ht_target_mapping *first = first_mapping_of(variables->target, mapping);
    if (!first)
        return NULL;
    if (first != variables->first_mapping)
        open_module(variables, first);
    const ht_elf *elf = &variables->files.binary.elf;
    uint64_t bias = first->area.start - ht_round_down(elf->start, HT_SNAPSHOT_PAGE), in_file = address - bias;
    if (in_file >= elf->end)
        return NULL;
    const ht_function *variable = ht_functions_find(&variables->symbols, in_file);
    *end = variable ? variable->symbol.end + bias : address + 1;
    return variable ? ht_functions_name(&variables->symbols, in_file)
                    : ht_format("%s+0x%" PRIx64, basename(first->path), in_file);
}
