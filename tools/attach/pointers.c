#include "tools/attach/pointers.h"

/* One of the process's threads waits meanwhile. */
enum { MAPPING_BYTES_MAX = 4 << 20, PIECE_WORDS = 8192 };

ht_stored_functions ht_stored_functions_find(const ht_remote *remote)
{
    ht_stored_functions functions = {0};
    for (size_t i = 0; i < HT_STORED_FUNCTIONS; i++)
        for (const ht_remote_object *object = remote->objects.items + 1;
             object <= remote->libc && !functions.addresses[i]; object++)
            functions.addresses[i] = ht_remote_address(remote, object, ht_stored_function_name(i));
    return functions;
}

static void search(const ht_remote *remote, ht_area area, const ht_stored_functions *functions,
                   ht_stored_pointers *found)
{
    uint64_t words[PIECE_WORDS], end = ht_min(area.end, area.start + MAPPING_BYTES_MAX);
    for (uint64_t at = area.start; at < end; at += sizeof words) {
        size_t count =
            ht_target_read(&remote->target, at, words, ht_min(end - at, sizeof words)) / sizeof *words;
        for (size_t i = 0; i < count; i++)
            for (size_t k = 0; words[i] && k < HT_STORED_FUNCTIONS; k++)
                if (words[i] == functions->addresses[k] && found->count < HT_COUNT(found->places))
                    found->places[found->count++] = at + i * sizeof *words;
    }
}

/* The loader, an allocator and our own library must keep the real functions. */
ht_stored_pointers ht_stored_pointers_find(const ht_remote *remote, const ht_stored_functions *functions)
{
    ht_stored_pointers found = {0};
    for (size_t i = 0; i < remote->target.mappings.count; i++) {
        const ht_target_mapping *mapping = &remote->target.mappings.items[i];
        const ht_remote_object *object =
            mapping->writable && !mapping->shared ? ht_remote_object_at(remote, mapping->area.start) : NULL;
        if (object && object != remote->loader && !object->is_allocator && !object->is_heaptrace)
            search(remote, (ht_area){mapping->area.start, ht_min(mapping->area.end, object->image.end)},
                   functions, &found);
    }
    return found;
}
