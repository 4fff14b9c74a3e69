#include "tools/support/catalog.h"

#include <stdlib.h>
#include <string.h>

void ht_catalog_init(ht_catalog *catalog)
{
    *catalog = (ht_catalog){.threads = ht_map_of(sizeof(ht_thread))};
    ht_catalog_add_module(catalog, &(ht_module){.path = ""});
    *HT_AT(catalog->frames, HT_FIRST_FRAME - 1) = (ht_frame){0};
}

void ht_catalog_release(ht_catalog *catalog)
{
    for (size_t i = 0; i < catalog->modules.count; i++)
        free((char *)catalog->modules.items[i].path);
    for (size_t i = 0; i < catalog->frame_names.count; i++)
        free(catalog->frame_names.items[i]);
    for (size_t i = 0; i < catalog->kept_functions.count; i++)
        free((char *)catalog->kept_functions.items[i].name);
    for (size_t i = 0; i < catalog->marks.count; i++)
        free((char *)catalog->marks.items[i].name);
    free(catalog->marks.items);
    for (size_t i = 0; i < catalog->notes.count; i++)
        free(catalog->notes.items[i].name);
    free(catalog->notes.items);
    for (size_t i = 0; i < catalog->residency.count; i++)
        ht_residency_release(&catalog->residency.items[i]);
    free(catalog->residency.items);
    ht_space_list_release(&catalog->spaces);
    free(catalog->shared_mappings.items);
    free(catalog->scan.items);
    free(catalog->kept_functions.items);
    free(catalog->modules.items);
    free(catalog->frames.items);
    free(catalog->frame_names.items);
    free(catalog->frame_programs.items);
    free(catalog->rss.items);
    free(catalog->pss.items);
    free((char *)catalog->process.executable);
    free((char *)catalog->process.arguments);
    ht_map_clear(&catalog->threads);
    *catalog = (ht_catalog){0};
}

bool ht_catalog_complete(const ht_catalog *catalog)
{
    return !catalog->incomplete_reason[0] && !catalog->running && catalog->unrecorded == 0;
}

ht_thread ht_catalog_thread(const ht_catalog *catalog, uint32_t id)
{
    uint32_t found = ht_map_find(&catalog->threads, id);
    return found == HT_NO_ID ? (ht_thread){.id = id}
                             : *(const ht_thread *)ht_map_record(&catalog->threads, found);
}

uint32_t ht_catalog_add_module(ht_catalog *catalog, const ht_module *module)
{
    ht_module *added = HT_PUSH(catalog->modules);
    *added = *module;
    added->path = ht_copy(module->path);
    return (uint32_t)catalog->modules.count - 1;
}

uint32_t ht_catalog_add_frame(ht_catalog *catalog, const ht_frame *frame, const char *name)
{
    uint32_t id = (uint32_t)catalog->frames.count;
    *HT_PUSH(catalog->frames) = *frame;
    if (name)
        *HT_AT(catalog->frame_names, id) = ht_copy(name);
    return id;
}

void ht_catalog_set_process(ht_catalog *catalog, const ht_process *process)
{
    catalog->process = *process;
    catalog->process.executable = ht_copy(process->executable);
    catalog->process.arguments =
        memcpy(ht_alloc(process->arguments_size + 1, 1), process->arguments, process->arguments_size);
}

void ht_catalog_set_incomplete(ht_catalog *catalog, const char *format, ...)
{
    if (catalog->incomplete_reason[0])
        return;
    ht_text text = ht_text_in(catalog->incomplete_reason, sizeof catalog->incomplete_reason);
    va_list values;
    va_start(values, format);
    ht_text_vprintf(&text, format, values);
    va_end(values);
}

ht_scan ht_catalog_scan(const ht_catalog *catalog, const ht_scan_bytes *newer)
{
    return ht_scan_decode(newer->count ? newer : &catalog->scan, catalog->frames.count);
}

char *ht_catalog_command(const ht_catalog *catalog)
{
    size_t size = catalog->process.arguments_size;
    if (size == 0)
        return NULL;
    char *command = memcpy(ht_alloc(size, 1), catalog->process.arguments, size);
    for (size_t i = 0; i + 1 < size; i++)
        if (!command[i])
            command[i] = ' ';
    return command;
}
