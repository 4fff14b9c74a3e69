#include "tools/run/function_names.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/trace/payloads.h"
#include "tools/input/trace.h"
#include "tools/support/sort.h"
#include "tools/symbols/files.h"
#include "tools/symbols/functions.h"

/* A module's whole table is kept if it is this small, or this small a share of the trace. A larger one is
 * cut down to the functions on stacks, which takes a pass over the trace. */
enum { SMALL_TABLE = 8 << 10, SMALL_SHARE = 50 };

typedef struct {
    const ht_run_trace *found;
    const ht_process_files *elsewhere;
    ht_trace *read_whole; /* NULL until it is needed */
    HT_ARRAY(uint8_t) payload;
} keeper;

static void add_function(keeper *self, uint32_t module, const ht_functions *functions, size_t position)
{
    const ht_elf_function *symbol = &functions->items[position].symbol;
    if (position > 0 && symbol->start == functions->items[position - 1].symbol.start &&
        symbol->end == functions->items[position - 1].symbol.end)
        return;
    char *name = ht_functions_name(functions, symbol->start);
    size_t used = self->payload.count;
    size_t most = name ? used + HT_KEPT_FUNCTION_OVERHEAD + strlen(name) : SIZE_MAX;
    if (most <= HT_CHUNK_SIZE_MAX && name[0]) {
        *HT_AT(self->payload, most) = 0;
        ht_kept_function kept = {module, symbol->start, symbol->end - symbol->start, name};
        self->payload.count =
            (size_t)(ht_put_function(self->payload.items + used, &kept) - self->payload.items);
    }
    free(name);
}

static const ht_catalog *whole_catalog(keeper *self)
{
    ht_error error = {0};
    if (!self->read_whole && (self->read_whole = ht_trace_open(self->found->path, NULL, &error))) {
        ht_trace_follow(self->read_whole); /* it has been warned of already, if need be */
        while (ht_trace_next(self->read_whole, &error))
            continue;
    }
    return self->read_whole ? ht_trace_catalog(self->read_whole) : NULL;
}

static void add_used_functions(keeper *self, uint32_t id, const ht_module *module,
                               const ht_functions *functions)
{
    const ht_catalog *catalog = whole_catalog(self);
    HT_ARRAY(uint64_t) calls = {0};
    for (size_t i = 0; catalog && i < catalog->frames.count; i++)
        if (catalog->frames.items[i].module == id)
            *HT_PUSH(calls) = catalog->frames.items[i].address - 1 - module->bias;
    ht_sort_numbers(calls.items, calls.count);
    for (size_t i = 0, next = 0; i < functions->count; i++) {
        while (next < calls.count && calls.items[next] < functions->items[i].symbol.start)
            next++;
        if (next < calls.count && calls.items[next] < functions->items[i].symbol.end)
            add_function(self, id, functions, i);
    }
    free(calls.items);
}

/* A deleted file is known by its build ID. */
static ht_module_files open_files(const keeper *self, const ht_module *module)
{
    const ht_process_files *elsewhere = self->elsewhere;
    ht_module_files files =
        ht_module_files_open(module, elsewhere->root, self->found->peek.process.start_unix_ms);
    ht_module moved = *module;
    for (size_t i = 0; !files.binary.path && module->build_id_size && i < elsewhere->deleted.count; i++) {
        ht_module_files_close(&files);
        moved.path = elsewhere->deleted.items[i];
        files = ht_module_files_open(&moved, NULL, 0);
    }
    return files;
}

static void add_module(keeper *self, uint32_t id, const ht_module *module)
{
    ht_module_files files = open_files(self, module);
    ht_functions functions = ht_functions_of(&files);
    uint64_t table_size = 0;
    for (size_t i = 0; i < functions.count; i++)
        table_size += strlen(functions.items[i].symbol.name) + sizeof(uint64_t);
    if (table_size > ht_max(SMALL_TABLE, self->found->peek.file.size / SMALL_SHARE))
        add_used_functions(self, id, module, &functions);
    else
        for (size_t i = 0; i < functions.count; i++)
            add_function(self, id, &functions, i);
    free(functions.items);
    ht_module_files_close(&files);
}

/* System files stay, unless they are a container's or have been upgraded. */
static bool needs_names_kept(const keeper *self, const ht_module *module)
{
    if ((!self->elsewhere->root && !self->elsewhere->deleted.count) || !ht_is_system_file(module->path))
        return !ht_is_system_file(module->path);
    ht_module_files here = ht_module_files_open(module, NULL, self->found->peek.process.start_unix_ms);
    bool missing = !here.binary.path;
    ht_module_files_close(&here);
    return missing;
}

/* False unless the chunks lead exactly to the length that the header gives. */
static bool add_modules(keeper *self, int fd)
{
    uint64_t end = self->found->peek.file.whole_length;
    uint64_t at = self->found->peek.first.end;
    ht_chunk chunk = {0};
    for (uint32_t id = 0; ht_chunk_peek(fd, at, end, &chunk) == HT_CHUNK_SOUND; at = chunk.end) {
        ht_module module;
        id += chunk.kind == HT_CHUNK_MODULE;
        if (chunk.kind == HT_CHUNK_MODULE && ht_chunk_read(fd, at, end, &chunk) == HT_CHUNK_SOUND &&
            ht_get_module(&chunk.payload, &module) && module.path[0] == '/' &&
            needs_names_kept(self, &module))
            add_module(self, id, &module);
    }
    ht_region_release(&chunk.memory);
    return at == end;
}

void ht_keep_function_names(const ht_run_trace *trace, const ht_process_files *elsewhere)
{
    const ht_file_status *file = &trace->peek.file;
    int fd = file->running || file->damaged || file->stop
                 ? -1
                 : open(trace->path, O_RDWR | O_CLOEXEC | O_NOFOLLOW);
    if (fd < 0)
        return;
    keeper self = {.found = trace, .elsewhere = elsewhere};
    if (add_modules(&self, fd) && self.payload.count)
        ht_chunk_append(fd, file, HT_CHUNK_FUNCTIONS, self.payload.items, self.payload.count);
    ht_trace_close(self.read_whole);
    free(self.payload.items);
    close(fd);
}
