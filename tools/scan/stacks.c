#include "tools/scan/stacks.h"

#include <string.h>

enum { RED_ZONE = 128, SAVED_REGISTERS = 6, EXIT_CODE_SIZE = 64, EXIT_SEARCH_WORDS = 512 };

typedef struct {
    ht_area area;
    bool guarded; /* so glibc made it, not the program */
} thread_stack;

/* The descriptor lies at the top of its thread's stack, and has that stack's start, size and guard size side
 * by side. Where they are differs between releases. */
static thread_stack stack_of_descriptor(const ht_target *target, uint64_t descriptor)
{
    uint64_t words[HT_DESCRIPTOR_SIZE / sizeof(uint64_t)];
    size_t count = ht_target_read(target, descriptor, words, sizeof words) / sizeof *words;
    for (size_t i = 0; i + 2 < count; i++) {
        uint64_t start = words[i], size = words[i + 1], guard = words[i + 2];
        if (start && start < descriptor && size < start && start + size > descriptor &&
            start + size - descriptor <= 2 * HT_SNAPSHOT_PAGE && guard < size &&
            guard % HT_SNAPSHOT_PAGE == 0)
            return (thread_stack){{start, start + size}, guard > 0};
    }
    return (thread_stack){0};
}

/* The frames of the exit handlers lie over those that main and its callees left, and do not overwrite them
 * all. Only the registers that were pushed on the way in from `exit` are the program's:
 *
 *     | exit's caller | exit | return address into exit | 6 saved registers | the handlers and we ... | sp
 */
static uint64_t start_of_exit_frames(const ht_target *target, const ht_target_thread *thread)
{
    uint64_t words[EXIT_SEARCH_WORDS];
    size_t count = ht_target_read(target, thread->stack_pointer, words, sizeof words) / sizeof *words;
    for (size_t i = SAVED_REGISTERS; i < count; i++)
        if (words[i] - target->guide.exit_function - 1 < EXIT_CODE_SIZE)
            return thread->stack_pointer + (i - SAVED_REGISTERS) * sizeof *words;
    return 0;
}

static void exclude_below_stack_pointer(ht_capture *capture, ht_target_thread *thread)
{
    const ht_target *target = &capture->target;
    const ht_target_mapping *mapping = ht_target_mapping_at(target, thread->stack_pointer);
    ht_area stack = mapping && strcmp(mapping->path, "[stack]") == 0
                        ? mapping->area
                        : stack_of_descriptor(target, thread->thread_pointer).area;
    if (!ht_area_holds(stack, thread->stack_pointer))
        return;
    uint64_t live =
        thread->thread_pointer == target->guide.exiting_thread ? start_of_exit_frames(target, thread) : 0;
    if (live)
        thread->registers.count = 0;
    ht_areas_add(&capture->no_roots, stack.start, live ? live : thread->stack_pointer - RED_ZONE);
}

static bool is_in_use(const ht_target_threads *threads, ht_area stack)
{
    for (size_t i = 0; i < threads->count; i++)
        if (ht_area_holds(stack, threads->items[i].thread_pointer) ||
            ht_area_holds(stack, threads->items[i].stack_pointer))
            return true;
    return false;
}

/* glibc keeps the stacks of threads that have ended. Their descriptors still hold blocks. */
void ht_exclude_dead_stacks(ht_capture *capture)
{
    for (size_t i = 0; i < capture->threads.count; i++)
        exclude_below_stack_pointer(capture, &capture->threads.items[i]);
    for (size_t i = 0; i < capture->snapshot.descriptors.count; i++) {
        uint64_t descriptor = capture->snapshot.descriptors.items[i];
        /* Every thread has the same canary, which tells a descriptor from an empty list. */
        enum { CANARY = 0x28 };
        if (ht_target_word(&capture->target, descriptor + CANARY) !=
            ht_target_word(&capture->target, capture->threads.items[0].thread_pointer + CANARY))
            continue;
        thread_stack stack = stack_of_descriptor(&capture->target, descriptor);
        if (stack.guarded && !is_in_use(&capture->threads, stack.area))
            ht_areas_add(&capture->no_roots, stack.area.start, descriptor);
    }
}

void ht_exclude_tls(ht_capture *capture, const ht_guide_module *module)
{
    for (size_t i = 0; i < capture->threads.count; i++) {
        uint64_t storage = capture->threads.items[i].thread_pointer + module->tls_offset;
        ht_areas_add(&capture->no_roots, storage, storage + module->tls_size);
    }
}
