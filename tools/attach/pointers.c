#include "tools/attach/pointers.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tools/attach/safe_point.h"
#include "tools/collector/process.h"
#include "tools/scan/page_table.h"

/* A thread waits while the globals are searched, and the user while the rest is. */
enum { GLOBALS_BYTES_MAX = 4 << 20, HEAP_BYTES_MAX = 1 << 30, PIECE_WORDS = 8192 };
enum { GUARD_SIZE_MAX = 64 << 10, SURVEYS_MAX = 200, NAP_US = 500 };

/* A C++ runtime's operators call malloc and free, and are seen there. */
ht_stored_functions ht_stored_functions_find(const ht_remote *remote)
{
    ht_stored_functions functions = {0};
    for (size_t i = 0; i < HT_STORED_FUNCTIONS; i++)
        for (const ht_remote_object *object = remote->objects.items + 1;
             object <= remote->libc && !functions.addresses[i]; object++)
            if (object->is_allocator || object == remote->libc)
                functions.addresses[i] = ht_remote_address(remote, object, ht_stored_function_name(i));
    return functions;
}

static void search(const ht_remote *remote, ht_area area, const ht_stored_functions *functions,
                   ht_stored_pointers *found)
{
    uint64_t words[PIECE_WORDS], lowest = UINT64_MAX, highest = 0;
    for (size_t k = 0; k < HT_STORED_FUNCTIONS; k++) {
        lowest = functions->addresses[k] ? ht_min(lowest, functions->addresses[k]) : lowest;
        highest = ht_max(highest, functions->addresses[k]);
    }
    for (uint64_t at = ht_round_up(area.start, sizeof *words); at < area.end; at += sizeof words) {
        size_t count =
            ht_target_read(&remote->target, at, words, ht_min(area.end - at, sizeof words)) / sizeof *words;
        for (size_t i = 0; i < count; i++)
            for (size_t k = 0; words[i] - lowest <= highest - lowest && k < HT_STORED_FUNCTIONS; k++)
                if (words[i] == functions->addresses[k] && found->count < HT_COUNT(found->places)) {
                    found->places[found->count++] = at + i * sizeof *words;
                    break;
                }
    }
}

/* The start of the mapping, as far as it holds globals that are redirected; or that must stay, as those of
 * the loader, an allocator and our own library do. */
static ht_area globals_in(const ht_remote *remote, const ht_target_mapping *mapping, bool *must_stay)
{
    uint64_t start = mapping->area.start;
    const ht_remote_object *object = ht_remote_object_at(remote, start);
    *must_stay = object && (object == remote->loader || object->is_allocator || object->is_heaptrace);
    uint64_t end = !object ? start : ht_min(mapping->area.end, object->image.end);
    return (ht_area){start, *must_stay ? end : ht_min(end, start + GLOBALS_BYTES_MAX)};
}

static bool is_data(const ht_target_mapping *mapping)
{
    return mapping->writable && !mapping->shared;
}

ht_stored_pointers ht_stored_pointers_find(const ht_remote *remote, const ht_stored_functions *functions)
{
    ht_stored_pointers found = {0};
    for (size_t i = 0; i < remote->target.mappings.count; i++) {
        const ht_target_mapping *mapping = &remote->target.mappings.items[i];
        bool must_stay;
        ht_area globals = globals_in(remote, mapping, &must_stay);
        if (is_data(mapping) && !must_stay)
            search(remote, globals, functions, &found);
    }
    return found;
}

/* Unused parts of frames may hold what the loader has left there, so fewer functions give fewer false alarms.
 */
static ht_stored_functions only_free(ht_stored_functions functions)
{
    for (size_t i = 0; i < HT_STORED_FUNCTIONS; i++)
        if (strcmp(ht_stored_function_name(i), "free") != 0)
            functions.addresses[i] = 0;
    return functions;
}

static bool is_stack(const ht_target *target, size_t index)
{
    const ht_target_mapping *mapping = &target->mappings.items[index], *below = index ? mapping - 1 : mapping;
    return strcmp(mapping->path, "[stack]") == 0 ||
           (!below->readable && !below->inode && below->area.end == mapping->area.start &&
            below->area.end - below->area.start <= GUARD_SIZE_MAX);
}

/* The loader leaves addresses of functions below the stack pointer, so only frames in use count. */
static uint64_t start_of_use(const ht_target *target, size_t index, const ht_areas *stack_pointers)
{
    ht_area area = target->mappings.items[index].area;
    if (!is_stack(target, index))
        return area.start;
    size_t first = ht_areas_from(stack_pointers, area.start);
    return first < stack_pointers->count ? ht_min(stack_pointers->items[first].start, area.end) : area.end;
}

static ht_areas find_stack_pointers(pid_t pid)
{
    ht_areas pointers = {0};
    ht_thread_ids threads = ht_threads_of(pid);
    for (size_t i = 0; i < threads.count; i++) {
        uint64_t pointer = ht_waiting_stack_pointer(threads.items[i]);
        ht_areas_add(&pointers, pointer, pointer + 1);
    }
    free(threads.items);
    ht_areas_merge(&pointers);
    return pointers;
}

/* Only pages that have been written are read, so that the process does not grow. */
static bool search_heap(const ht_remote *remote, ht_page_table *table)
{
    const ht_target *target = &remote->target;
    ht_stored_functions in_heap = ht_stored_functions_find(remote), on_stack = only_free(in_heap);
    ht_areas stack_pointers = find_stack_pointers(target->pid), used = {0};
    ht_stored_pointers found = {0};
    uint64_t left = HEAP_BYTES_MAX;
    for (size_t i = 0; i < target->mappings.count && left && !found.count; i++) {
        const ht_target_mapping *mapping = &target->mappings.items[i];
        bool must_stay;
        uint64_t start =
            ht_max(globals_in(remote, mapping, &must_stay).end, start_of_use(target, i, &stack_pointers));
        used.count = 0;
        if (is_data(mapping) && start < mapping->area.end)
            ht_page_table_find(table, mapping, (ht_area){start, mapping->area.end}, &used);
        for (size_t k = 0; k < used.count && !found.count; k++) {
            uint64_t from = ht_max(start, used.items[k].start);
            uint64_t size = from < used.items[k].end ? ht_min(used.items[k].end - from, left) : 0;
            search(remote, (ht_area){from, from + size}, is_stack(target, i) ? &on_stack : &in_heap, &found);
            left -= size;
        }
    }
    free(used.items);
    free(stack_pointers.items);
    return found.count;
}

/* Why the process cannot be surveyed is for the search for a safe point to say. */
bool ht_has_pointer_out_of_reach(ht_remote *remote)
{
    ht_error ignored = {0};
    bool surveyed;
    for (unsigned tries = 0;
         (surveyed = ht_remote_survey(remote, &ignored)) && !remote->libc && tries < SURVEYS_MAX; tries++)
        usleep(NAP_US);
    ht_page_table table;
    if (!surveyed || !remote->libc || !ht_page_table_open(&table, &remote->target, &ignored))
        return false;
    bool found = search_heap(remote, &table);
    ht_page_table_close(&table);
    return found;
}
