#include "tools/scan/roots.h"

#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tools/scan/snapshot.h"
#include "tools/scan/stacks.h"
#include "tools/scan/target.h"
#include "tools/symbols/functions.h"

/* Names the global variables of a process. It keeps one module open, so ask in the order of addresses. */

/* Set `target`, and leave the rest zero. */
typedef struct {
    const ht_target *target;
    const ht_target_mapping *first_mapping; /* of the open module */
    ht_module_files files;
    ht_functions symbols;
} ht_variables;

static void variables_release(ht_variables *variables)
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
    variables_release(variables);
    variables->first_mapping = first;
    char *path = path_to_open(variables->target, first->path);
    variables->files = ht_module_files_open(&(ht_module){.path = path}, NULL, 0);
    free(path);
    ht_elf_each_variable(&variables->files.binary.elf, add_symbol, &variables->symbols);
    ht_elf_each_variable(&variables->files.debug.elf, add_symbol, &variables->symbols);
    ht_functions_sort(&variables->symbols);
}

/* The variable at `address`, which lies in `mapping`: its mangled name, or "module+0x1234" if it has none.
 * Stores where it ends. NULL if that is no module's memory. The caller frees it. */
static char *variables_name(ht_variables *variables, const ht_target_mapping *mapping, uint64_t address,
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

typedef struct {
    const ht_capture *capture;
    const ht_blocks *blocks;
    const ht_heap_memory *heap;
    ht_roots roots;
    ht_map names; /* their hashes; the ids are those of the names */
    ht_variables variables;
    /* The last word's holder, which is also that of the words up to `holder_end`. */
    ht_root holder;
    uint64_t holder_end;
} finder;

/* Takes over the name. */
static ht_root root_named(finder *self, ht_root_kind kind, char *name)
{
    uint32_t id = ht_map_id(&self->names, ht_hash_string(name));
    if (id < self->roots.names.count)
        free(name);
    else
        *HT_PUSH(self->roots.names) = name;
    return (ht_root){.name = id, .kind = kind};
}

/* A thread has a number only once it has made a call. */
static ht_root root_of_thread(finder *self, const char *part, const ht_target_thread *thread)
{
    const ht_map *known = &ht_trace_catalog(self->capture->trace)->threads;
    for (uint32_t id = known->id_limit; id-- > 0;) {
        const ht_thread *traced = ht_map_record(known, id);
        if (traced->kernel_id == (uint32_t)thread->id)
            return root_named(
                self, HT_ROOT_THREAD,
                ht_format("%s of thread %u (%s)", part, ht_thread_number(traced), thread->name));
    }
    return root_named(self, HT_ROOT_THREAD, ht_format("%s of a thread (%s)", part, thread->name));
}

/* Sets the holder if the word is a thread's. Otherwise brings `holder_end` down to the next that is. */
static bool find_thread(finder *self, uint64_t address, const ht_target_mapping *mapping)
{
    enum { RED_ZONE = 128 };
    const ht_capture *capture = self->capture;
    for (size_t i = 0; i < capture->threads.count; i++) {
        const ht_target_thread *thread = &capture->threads.items[i];
        ht_area parts[2] = {{thread->thread_pointer - capture->target.guide.static_tls_size,
                             thread->thread_pointer + HT_DESCRIPTOR_SIZE}};
        ht_area above = {thread->stack_pointer - RED_ZONE, mapping->area.end};
        if (ht_area_holds(mapping->area, thread->stack_pointer))
            parts[1] =
                (ht_area){above.start, ht_area_holds(above, parts[0].start) ? parts[0].start : above.end};
        for (size_t part = 0; part < HT_COUNT(parts); part++) {
            if (ht_area_holds(parts[part], address)) {
                self->holder = root_of_thread(self, part ? "stack" : "thread-local storage", thread);
                self->holder_end = parts[part].end;
                return true;
            }
            if (parts[part].start > address)
                self->holder_end = ht_min(self->holder_end, parts[part].start);
        }
    }
    return false;
}

static void find_holder(finder *self, uint64_t address)
{
    const ht_target_mapping *mapping = ht_target_mapping_at(&self->capture->target, address);
    char *variable = variables_name(&self->variables, mapping, address, &self->holder_end);
    if (variable) {
        self->holder = root_named(self, HT_ROOT_VARIABLE, variable);
        return;
    }
    self->holder_end = mapping->area.end;
    if (find_thread(self, address, mapping))
        return;
    const ht_areas *unclaimed = &self->heap->unclaimed, *heaps = &self->heap->glibc_heaps;
    char *name = ht_areas_find(heaps, address) < heaps->count ? ht_copy("heap memory that the trace lacks")
                 : mapping->inode && !mapping->shared         ? ht_format("mapping of %s", mapping->path)
                 : mapping->shared                            ? ht_copy("shared mapping")
                                                              : ht_copy("anonymous mapping");
    bool doubtful = ht_areas_find(unclaimed, address) < unclaimed->count;
    self->holder = root_named(self, doubtful ? HT_ROOT_UNCLAIMED : HT_ROOT_OTHER, name);
}

static bool leads_anywhere(const finder *self, uint64_t address, uint64_t value)
{
    uint32_t block = ht_blocks_find(self->blocks, value);
    if (block == HT_NO_ID && ht_areas_find(&self->heap->unclaimed, value) == self->heap->unclaimed.count)
        return false;
    return !ht_is_allocators_pointer(self->capture, self->heap, address, value,
                                     block == HT_NO_ID ? NULL : &self->blocks->items[block]);
}

static void add_root(finder *self, ht_root holder, uint64_t address, uint64_t value)
{
    *HT_PUSH(self->roots.words) = (ht_root){address, value, holder.name, holder.kind};
}

static void add_values_outside_memory(finder *self)
{
    const ht_capture *capture = self->capture;
    for (size_t i = 0; i < capture->threads.count; i++) {
        const ht_target_thread *thread = &capture->threads.items[i];
        ht_root holder = root_of_thread(self, "registers", thread);
        holder.kind = HT_ROOT_REGISTER;
        for (size_t at = 0; at < thread->registers.count; at++)
            if (leads_anywhere(self, 0, thread->registers.items[at]))
                add_root(self, holder, 0, thread->registers.items[at]);
    }
    ht_root epoll = root_named(self, HT_ROOT_OTHER, ht_copy("epoll instance"));
    for (size_t i = 0; i < capture->epoll_data.count; i++)
        add_root(self, epoll, 0, capture->epoll_data.items[i].start);
}

/* `*next_block` is the first block that may end after the page's start. */
static void add_page(finder *self, const ht_snapshot_page *page, uint32_t *next_block)
{
    const ht_areas *no_roots = &self->capture->no_roots;
    const ht_blocks *blocks = self->blocks;
    size_t rank = page->first_value, skipped = ht_areas_from(no_roots, page->address);
    for (size_t mask = 0; mask < HT_PAGE_MASKS; mask++) {
        for (uint64_t kept = page->kept[mask]; kept; kept &= kept - 1, rank++) {
            uint64_t address = ht_snapshot_address(page, mask, kept);
            while (skipped < no_roots->count && no_roots->items[skipped].end <= address)
                skipped++;
            if (skipped < no_roots->count && no_roots->items[skipped].start <= address)
                continue;
            while (*next_block < blocks->count && ht_block_end(&blocks->items[*next_block]) <= address)
                ++*next_block;
            uint64_t value = ht_snapshot_value(&self->capture->snapshot, rank);
            if ((*next_block < blocks->count && blocks->items[*next_block].address <= address) ||
                !leads_anywhere(self, address, value))
                continue;
            if (address >= self->holder_end)
                find_holder(self, address);
            add_root(self, self->holder, address, value);
        }
    }
}

ht_roots ht_roots_find(const ht_capture *capture, const ht_blocks *blocks, const ht_heap_memory *heap)
{
    finder self = {.capture = capture,
                   .blocks = blocks,
                   .heap = heap,
                   .names = ht_map_of(sizeof(uint64_t)),
                   .variables.target = &capture->target};
    add_values_outside_memory(&self);
    uint32_t next_block = 0;
    for (size_t i = 0; i < capture->snapshot.pages.count; i++)
        add_page(&self, &capture->snapshot.pages.items[i], &next_block);
    variables_release(&self.variables);
    ht_map_clear(&self.names);
    return self.roots;
}

void ht_roots_release(ht_roots *roots)
{
    while (roots->names.count)
        free(roots->names.items[--roots->names.count]);
    free(roots->names.items);
    free(roots->words.items);
}
