#include "core/launch/settings.h"

#include <string.h>

#include "core/base/units.h"
#include "core/calls/estimates.h"
#include "core/calls/stack.h"

const ht_setting_name ht_setting_names[] = {
    {"output", "HEAPTRACE_OUTPUT"},
    {"stacks", "HEAPTRACE_STACKS"},
    {"print", "HEAPTRACE_PRINT"},
    {"policy", "HEAPTRACE_POLICY"},
    {"heap-size", "HEAPTRACE_HEAP_SIZE"},
    {"align", "HEAPTRACE_ALIGN"},
    {"header", "HEAPTRACE_HEADER"},
    {"word", "HEAPTRACE_WORD"},
    {"enforce", "HEAPTRACE_ENFORCE"},
    {"sample", "HEAPTRACE_SAMPLE"},
    {NULL, NULL},
};

char *const *ht_environment_entry(char *const *environment, const char *name)
{
    size_t length = strlen(name);
    for (; environment && *environment; environment++)
        if (**environment == *name && strncmp(*environment, name, length) == 0 &&
            (*environment)[length] == '=')
            return environment;
    return NULL;
}

const char *ht_environment_value(char *const *environment, const char *name)
{
    char *const *entry = ht_environment_entry(environment, name);
    const char *value = entry ? *entry + strlen(name) + 1 : "";
    return *value ? value : NULL;
}

static bool set_print(ht_settings *settings, const char *value, ht_error *error)
{
    static const char *const names[] = {"none", "summary", "heap", "steps"};
    for (unsigned i = 0; i < HT_COUNT(names); i++) {
        if (strcmp(value, names[i]) == 0) {
            settings->print = (ht_print_mode)(HT_PRINT_NONE + i);
            return true;
        }
    }
    return ht_fail(error, "\"%s\" is not one of none, summary, heap, steps", value);
}

bool ht_settings_set(ht_settings *settings, const char *flag, const char *value, ht_error *error)
{
    if (strcmp(flag, "output") == 0) {
        settings->output = value;
        return *value || ht_fail(error, "the path is empty");
    }
    if (strcmp(flag, "stacks") == 0) {
        uint64_t depth;
        if (!ht_parse_number(value, &depth) || depth > HT_STACK_DEPTH_MAX)
            return ht_fail(error, "\"%s\" is not a number of frames from 0 to %d", value, HT_STACK_DEPTH_MAX);
        settings->stack_depth = (uint32_t)depth;
        return true;
    }
    if (strcmp(flag, "sample") == 0) {
        uint64_t *bytes = &settings->sample_bytes;
        return (ht_parse_size(value, bytes) && *bytes && *bytes <= HT_SAMPLE_BYTES_MAX) ||
               ht_fail(error, "\"%s\" is not a size from 1 to 1024G, such as 512K", value);
    }
    if (strcmp(flag, "enforce") == 0) {
        settings->enforce = strcmp(value, "1") == 0;
        return settings->enforce || strcmp(value, "0") == 0 || ht_fail(error, "\"%s\" is not 0 or 1", value);
    }
    if (strcmp(flag, "print") == 0)
        return set_print(settings, value, error);
    return ht_heap_options_set(&settings->heap, flag, value, error);
}

/* The mirror of a sample would be a heap that the program never had. */
static const char *needs_every_block(const ht_settings *settings)
{
    const ht_heap_options *heap = &settings->heap;
    return settings->enforce                   ? "HEAPTRACE_ENFORCE (--enforce)"
           : settings->print == HT_PRINT_HEAP  ? "HEAPTRACE_PRINT (--print) heap"
           : settings->print == HT_PRINT_STEPS ? "HEAPTRACE_PRINT (--print) steps"
           : heap->heap_size || heap->policy || heap->align || heap->header || heap->word
               ? "a simulated heap (HEAPTRACE_POLICY, _HEAP_SIZE, _ALIGN, _HEADER or _WORD)"
               : NULL;
}

bool ht_settings_read(char *const *environment, ht_settings *settings, ht_error *error)
{
    *settings = (ht_settings){.output = "heaptrace.%e.%p.htr", .stack_depth = HT_STACK_DEPTH_DEFAULT};
    for (const ht_setting_name *name = ht_setting_names; name->flag; name++) {
        const char *value = ht_environment_value(environment, name->variable);
        if (value && !ht_settings_set(settings, name->flag, value, error))
            return ht_fail(error, "%s: %s", name->variable, error->message);
    }
    if (settings->sample_bytes && needs_every_block(settings))
        return ht_fail(error, "%s needs every block, so it does not go with HEAPTRACE_SAMPLE (--sample)",
                       needs_every_block(settings));
    if (settings->enforce && !settings->heap.heap_size)
        return ht_fail(
            error, "HEAPTRACE_ENFORCE (--enforce) needs HEAPTRACE_HEAP_SIZE (--heap-size): a growing heap "
                   "refuses nothing");
    if (ht_policy_needs_size(settings->heap.policy) && !settings->heap.heap_size)
        return ht_fail(error, "HEAPTRACE_POLICY (--policy) %s needs HEAPTRACE_HEAP_SIZE (--heap-size)",
                       ht_policy_name(settings->heap.policy));
    return ht_heap_options_check(&settings->heap, error) ||
           ht_fail(error, "HEAPTRACE_POLICY, _HEAP_SIZE, _ALIGN, _HEADER and _WORD do not go together: %s",
                   error->message);
}
