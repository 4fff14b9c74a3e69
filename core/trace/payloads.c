#include "core/trace/payloads.h"

#include <stddef.h>

enum { FORKED = 1, ENFORCED = 2, ATTACHED = 4, STORED_POINTER = 8 };

/* The 64-bit members of each structure, in the file's order. */
static const size_t process_fields[] = {
    offsetof(ht_process, start_unix_ms),  offsetof(ht_process, run_id),
    offsetof(ht_process, heap.heap_size), offsetof(ht_process, heap.align),
    offsetof(ht_process, heap.header),    offsetof(ht_process, heap.word),
};
static const size_t module_fields[] = {offsetof(ht_module, bias), offsetof(ht_module, start),
                                       offsetof(ht_module, end)};
static const size_t rss_fields[] = {
    offsetof(ht_rss_sample, event),        offsetof(ht_rss_sample, time_ms),
    offsetof(ht_rss_sample, rss_bytes),    offsetof(ht_rss_sample, file_bytes),
    offsetof(ht_rss_sample, tracer_bytes),
};
static const size_t later_rss_fields[] = {
    offsetof(ht_rss_sample, peak_bytes), offsetof(ht_rss_sample, shared_bytes),
    offsetof(ht_rss_sample, swap_bytes), offsetof(ht_rss_sample, huge_bytes),
    offsetof(ht_rss_sample, lazy_bytes), offsetof(ht_rss_sample, hugetlb_bytes),
};
static const size_t pss_fields[] = {offsetof(ht_pss_sample, time_ms), offsetof(ht_pss_sample, rss_bytes),
                                    offsetof(ht_pss_sample, pss_bytes),
                                    offsetof(ht_pss_sample, possible_bytes)};
static const size_t ending_fields[] = {offsetof(ht_ending, cause), offsetof(ht_ending, value),
                                       offsetof(ht_ending, time_ms)};
static const size_t checkpoint_fields[] = {
    offsetof(ht_checkpoint, event),
    offsetof(ht_checkpoint, allocations),
    offsetof(ht_checkpoint, failed),
    offsetof(ht_checkpoint, peak_bytes),
    offsetof(ht_checkpoint, live_bytes),
    offsetof(ht_checkpoint, live_blocks),
    offsetof(ht_checkpoint, figures.footprint),
    offsetof(ht_checkpoint, figures.failures),
    offsetof(ht_checkpoint, figures.first_failure),
    offsetof(ht_checkpoint, figures.holes),
    offsetof(ht_checkpoint, figures.largest_hole),
    offsetof(ht_checkpoint, figures.free_bytes),
    offsetof(ht_checkpoint, figures.placement_hash),
};
static const size_t checkpoint_error_fields[] = {
    offsetof(ht_checkpoint, allocations_error),
    offsetof(ht_checkpoint, peak_error_bytes),
    offsetof(ht_checkpoint, live_error_bytes),
    offsetof(ht_checkpoint, live_error_blocks),
};

static uint8_t *put_fields(uint8_t *out, const void *fact, const size_t *fields, size_t count)
{
    for (size_t i = 0; i < count; i++)
        out = ht_put_number(out, *(const uint64_t *)((const char *)fact + fields[i]));
    return out;
}

static bool get_fields(ht_bytes_cursor *in, void *fact, const size_t *fields, size_t count)
{
    for (size_t i = 0; i < count; i++)
        *(uint64_t *)((char *)fact + fields[i]) = ht_get_number(in);
    return !in->failed;
}

/* A field that earlier releases did not write. */
static uint64_t get_later_number(ht_bytes_cursor *in)
{
    return ht_bytes_left(in) ? ht_get_number(in) : 0;
}

uint8_t *ht_put_process(uint8_t *out, const ht_process *process)
{
    out = ht_put_number(out, process->pid);
    out = ht_put_number(out, process->parent_pid);
    out = ht_put_number(out, (process->forked ? FORKED : 0) | (process->enforced ? ENFORCED : 0) |
                                 (process->attached ? ATTACHED : 0) |
                                 (process->has_stored_pointer ? STORED_POINTER : 0));
    out = ht_put_number(out, process->stack_depth);
    out = put_fields(out, process, process_fields, HT_COUNT(process_fields));
    out = ht_put_string(out, ht_policy_name(process->heap.policy));
    out = ht_put_string(out, process->executable);
    out = ht_put_bytes(out, process->arguments, process->arguments_size);
    out = ht_put_number(ht_put_number(out, process->sample_bytes), process->start_clock_ms);
    return ht_put_number(out, process->start_extra_ns);
}

bool ht_get_process(ht_bytes_cursor *in, ht_process *process)
{
    *process = (ht_process){.pid = ht_get_bounded(in, UINT32_MAX)};
    process->parent_pid = ht_get_bounded(in, UINT32_MAX);
    uint64_t flags = ht_get_number(in);
    process->forked = flags & FORKED;
    process->enforced = flags & ENFORCED;
    process->attached = flags & ATTACHED;
    process->has_stored_pointer = flags & STORED_POINTER;
    process->stack_depth = ht_get_bounded(in, HT_STACK_DEPTH_MAX);
    get_fields(in, process, process_fields, HT_COUNT(process_fields));
    const char *policy = ht_get_string(in);
    process->executable = ht_get_string(in);
    process->arguments = ht_get_bytes(in, SIZE_MAX, &process->arguments_size);
    if (in->at < in->end) { /* version 1 ends here */
        process->sample_bytes = ht_get_number(in);
        process->start_clock_ms = ht_get_number(in);
        process->start_extra_ns = get_later_number(in);
    }
    process->unknown_policy = !ht_policy_find(policy, &process->heap.policy);
    if (process->unknown_policy)
        process->heap = (ht_heap_options){0};
    return !in->failed &&
           (process->arguments_size == 0 || process->arguments[process->arguments_size - 1] == '\0');
}

uint8_t *ht_put_module(uint8_t *out, const ht_module *module)
{
    out = put_fields(out, module, module_fields, HT_COUNT(module_fields));
    out = ht_put_bytes(out, module->build_id, module->build_id_size);
    return ht_put_string(out, strlen(module->path) < HT_PATH_SIZE_MAX ? module->path : "");
}

bool ht_get_module(ht_bytes_cursor *in, ht_module *module)
{
    *module = (ht_module){0};
    get_fields(in, module, module_fields, HT_COUNT(module_fields));
    size_t size;
    const char *build_id = ht_get_bytes(in, sizeof module->build_id, &size);
    memcpy(module->build_id, build_id, size);
    module->build_id_size = (uint32_t)size;
    module->path = ht_get_string(in);
    return !in->failed;
}

uint8_t *ht_put_function(uint8_t *out, const ht_kept_function *function)
{
    out = ht_put_number(ht_put_number(ht_put_number(out, function->module), function->start), function->size);
    return ht_put_string(out, function->name);
}

bool ht_get_function(ht_bytes_cursor *in, ht_kept_function *function)
{
    function->module = ht_get_bounded(in, UINT32_MAX);
    function->start = ht_get_number(in);
    function->size = ht_get_number(in);
    function->name = ht_get_string(in);
    return !in->failed && function->name[0];
}

uint8_t *ht_put_rss(uint8_t *out, const ht_rss_sample *sample)
{
    size_t later = HT_COUNT(later_rss_fields);
    while (later > 1 && *(const uint64_t *)((const char *)sample + later_rss_fields[later - 1]) == 0)
        later--;
    return put_fields(put_fields(out, sample, rss_fields, HT_COUNT(rss_fields)), sample, later_rss_fields,
                      later);
}

bool ht_get_rss(ht_bytes_cursor *in, ht_rss_sample *sample)
{
    get_fields(in, sample, rss_fields, HT_COUNT(rss_fields));
    for (size_t i = 0; i < HT_COUNT(later_rss_fields); i++)
        *(uint64_t *)((char *)sample + later_rss_fields[i]) = get_later_number(in);
    sample->peak_bytes = ht_max(sample->peak_bytes, ht_program_rss(sample));
    return !in->failed;
}

uint8_t *ht_put_pss(uint8_t *out, const ht_pss_sample *sample)
{
    return put_fields(out, sample, pss_fields, HT_COUNT(pss_fields));
}

bool ht_get_pss(ht_bytes_cursor *in, ht_pss_sample *sample)
{
    return get_fields(in, sample, pss_fields, HT_COUNT(pss_fields));
}

uint8_t *ht_put_checkpoint(uint8_t *out, const ht_checkpoint *checkpoint)
{
    out = put_fields(out, checkpoint, checkpoint_fields, HT_COUNT(checkpoint_fields));
    out = ht_put_number(out, checkpoint->peak_rss);
    bool estimated = checkpoint->allocations_error || checkpoint->peak_error_bytes ||
                     checkpoint->live_error_bytes || checkpoint->live_error_blocks;
    return put_fields(out, checkpoint, checkpoint_error_fields,
                      estimated ? HT_COUNT(checkpoint_error_fields) : 0);
}

bool ht_get_checkpoint(ht_bytes_cursor *in, ht_checkpoint *checkpoint)
{
    *checkpoint = (ht_checkpoint){0};
    get_fields(in, checkpoint, checkpoint_fields, HT_COUNT(checkpoint_fields));
    checkpoint->peak_rss = get_later_number(in);
    return get_fields(in, checkpoint, checkpoint_error_fields,
                      in->at < in->end ? HT_COUNT(checkpoint_error_fields) : 0);
}

uint8_t *ht_put_ending(uint8_t *out, const ht_ending *ending)
{
    return put_fields(out, ending, ending_fields, HT_COUNT(ending_fields));
}

bool ht_get_ending(ht_bytes_cursor *in, ht_ending *ending)
{
    return get_fields(in, ending, ending_fields, HT_COUNT(ending_fields));
}
