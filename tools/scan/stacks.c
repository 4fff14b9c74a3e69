#include "tools/scan/stacks.h"

#include <stdlib.h>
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

static void find_below_stack_pointer(ht_capture *capture, ht_target_thread *thread)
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
    ht_areas_add(&capture->below_stack_pointers, stack.start, live ? live : thread->stack_pointer - RED_ZONE);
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
        find_below_stack_pointer(capture, &capture->threads.items[i]);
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

static bool is_code(const ht_target *target, uint64_t address)
{
    const ht_target_mapping *mapping = ht_target_mapping_at(target, address);
    return mapping && mapping->executable;
}

/* Whether the word at `address` is the stack pointer in a ucontext_t, where the instruction pointer follows
 * it. swapcontext has left that on the stack too. A signal's context names the handler's stack. */
static bool is_in_context(const ht_capture *capture, uint64_t address, uint64_t saved, ht_area below)
{
    enum { WORD = sizeof(uint64_t), FROM_HANDLERS_STACK = 18 * WORD };
    const ht_snapshot *snapshot = &capture->snapshot;
    uint64_t instruction = ht_snapshot_word(snapshot, address + WORD);
    uint64_t handlers_stack = ht_snapshot_word(snapshot, address - FROM_HANDLERS_STACK);
    bool is_on_that_stack =
        ht_target_mapping_at(&capture->target, address) == ht_target_mapping_at(&capture->target, saved);
    return is_code(&capture->target, instruction) &&
           (ht_snapshot_word(snapshot, saved - WORD) == instruction ||
            (is_on_that_stack && handlers_stack > saved && handlers_stack < below.end));
}

/* Other ways to switch stacks push a few registers after their return address, and keep the stack pointer.
 * They leave the unused part of the coroutine's stack in between. */
static bool may_be_switched_from(const ht_capture *capture, uint64_t saved, ht_area below)
{
    enum { MOST_PUSHED_WORDS = 9, LEAST_DISTANCE = 2048 };
    for (size_t i = 0; i <= MOST_PUSHED_WORDS && below.end - saved >= LEAST_DISTANCE; i++)
        if (is_code(&capture->target, ht_snapshot_word(&capture->snapshot, saved + i * sizeof saved)))
            return true;
    return false;
}

/* `dead` has the same areas as below_stack_pointers, each cut short where frames are waiting. */
static void note_saved_pointer(ht_capture *capture, ht_area dead[], uint64_t address, uint64_t saved)
{
    const ht_areas *all = &capture->below_stack_pointers;
    size_t at = ht_areas_find(all, saved);
    if (at == all->count || saved % sizeof saved || ht_areas_find(all, address) < all->count ||
        ht_areas_find(&capture->no_roots, address) < capture->no_roots.count)
        return;
    if (is_in_context(capture, address, saved, all->items[at]))
        dead[at].end = ht_min(dead[at].end, saved - RED_ZONE);
    else if (may_be_switched_from(capture, saved, all->items[at]))
        ht_areas_add(&capture->doubtful_frames, saved, all->items[at].end);
}

/* A coroutine or a signal handler may run on an array in an older frame. The frames that wait for it then lie
 * below the stack pointer, and a saved stack pointer leads to them. */
void ht_exclude_dead_frames(ht_capture *capture)
{
    const ht_snapshot *snapshot = &capture->snapshot;
    ht_areas *all = &capture->below_stack_pointers, dead = {0};
    ht_areas_merge(all);
    ht_areas_merge(&capture->no_roots);
    for (size_t i = 0; i < all->count; i++)
        *HT_PUSH(dead) = all->items[i];
    for (size_t i = 0, rank = 0; i < snapshot->pages.count && dead.count; i++)
        for (size_t mask = 0; mask < HT_PAGE_MASKS; mask++)
            for (uint64_t kept = snapshot->pages.items[i].kept[mask]; kept; kept &= kept - 1)
                note_saved_pointer(capture, dead.items,
                                   ht_snapshot_address(&snapshot->pages.items[i], mask, kept),
                                   ht_snapshot_value(snapshot, rank++));
    for (size_t i = 0; i < dead.count; i++)
        ht_areas_add(&capture->no_roots, dead.items[i].start, dead.items[i].end);
    ht_areas_merge(&capture->doubtful_frames);
    free(dead.items);
}

void ht_exclude_tls(ht_capture *capture, const ht_guide_module *module)
{
    for (size_t i = 0; i < capture->threads.count; i++) {
        uint64_t storage = capture->threads.items[i].thread_pointer + module->tls_offset;
        ht_areas_add(&capture->no_roots, storage, storage + module->tls_size);
    }
}
