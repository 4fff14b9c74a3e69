#include "tools/analysis/sites/namer.h"

#include <stdlib.h>
#include <string.h>

#include "tools/analysis/sites/names.h"
#include "tools/analysis/sites/pattern.h"
#include "tools/analysis/sites/runtime.h"
#include "tools/support/hash.h"

/* What is worked out once for each location. */
typedef struct {
    uint64_t location_address;
    char *short_name;
    uint64_t function_hash; /* without the suffixes that a compiler gives its copies of a function */
    uint64_t place_hash;    /* the whole name, file, line and module */
    bool skipped;           /* by --skip */
    bool passed_over;
} description;

typedef enum { MODULE_UNSEEN, MODULE_OF_RUNTIME, MODULE_OF_USER } module_kind;

struct ht_namer {
    const ht_catalog *catalog;
    ht_symbols *symbols;
    HT_ARRAY(const char *) skips;
    HT_ARRAY(module_kind) modules;
    ht_map descriptions;
    bool tells_programs_apart;
};

ht_namer *ht_namer_create(const ht_catalog *catalog, const char *sysroot)
{
    ht_namer *namer = ht_alloc(1, sizeof *namer);
    namer->catalog = catalog;
    namer->symbols = ht_symbols_create(catalog, sysroot);
    namer->descriptions = ht_map_of(sizeof(description));
    return namer;
}

void ht_namer_destroy(ht_namer *namer)
{
    for (uint32_t id = 0; id < namer->descriptions.count; id++)
        free(((description *)ht_map_record(&namer->descriptions, id))->short_name);
    ht_map_clear(&namer->descriptions);
    ht_symbols_destroy(namer->symbols);
    free(namer->skips.items);
    free(namer->modules.items);
    free(namer);
}

void ht_namer_skip(ht_namer *namer, const char *pattern)
{
    *HT_PUSH(namer->skips) = pattern;
}

const ht_catalog *ht_namer_catalog(const ht_namer *namer)
{
    return namer->catalog;
}

ht_symbols *ht_namer_symbols(const ht_namer *namer)
{
    return namer->symbols;
}

static bool is_skipped(const ht_namer *namer, const ht_location *location, const char *short_name)
{
    for (size_t i = 0; i < namer->skips.count; i++) {
        const char *pattern = namer->skips.items[i];
        if (ht_pattern_matches(pattern, short_name) ||
            (location->module && strstr(pattern, ".so") &&
             ht_pattern_matches(pattern, ht_base_name(location->module))))
            return true;
    }
    return false;
}

static uint64_t hash_more(uint64_t hash, const char *text)
{
    return text ? ht_hash_text(hash, text, strlen(text)) : ht_hash_number(hash, 0);
}

/* Good until the next call. */
static const description *describe(ht_namer *namer, const ht_location *location)
{
    description *found = ht_map_at(&namer->descriptions, (uintptr_t)location);
    if (found->short_name)
        return found;
    const char *function = location->function;
    found->short_name = location->named && !location->is_label ? ht_short_name(function) : ht_copy(function);
    found->function_hash = hash_more(0, found->short_name);
    found->place_hash =
        hash_more(hash_more(hash_more(location->line, function), location->file), location->module);
    found->skipped = is_skipped(namer, location, found->short_name);
    found->passed_over = found->skipped || ht_is_runtime_module(location->module) ||
                         ht_is_standard_code(found->short_name, location->file);
    return found;
}

bool ht_namer_passes_over(ht_namer *namer, const ht_location *location)
{
    return describe(namer, location)->passed_over;
}

const char *ht_namer_short_name(ht_namer *namer, const ht_location *location)
{
    return describe(namer, location)->short_name;
}

bool ht_namer_matches(ht_namer *namer, const ht_location *location, const char *pattern)
{
    return ht_pattern_matches(pattern, location->function) ||
           ht_pattern_matches(pattern, ht_namer_short_name(namer, location)) ||
           ht_pattern_matches(pattern, location->file) || ht_pattern_matches(pattern, location->module);
}

static bool in_runtime_module(ht_namer *namer, uint32_t module)
{
    module_kind *kind = HT_AT(namer->modules, module);
    if (*kind == MODULE_UNSEEN)
        *kind = ht_is_runtime_module(namer->catalog->modules.items[module].path) ? MODULE_OF_RUNTIME
                                                                                 : MODULE_OF_USER;
    return *kind == MODULE_OF_RUNTIME;
}

ht_walk ht_walk_stack(ht_namer *namer, uint32_t stack, ht_detail detail)
{
    return (ht_walk){.namer = namer, .detail = detail, .next_frame = stack};
}

const ht_location *ht_walk_next(ht_walk *walk)
{
    if (!walk->rest_count) {
        uint32_t id = walk->next_frame;
        if (id < HT_FIRST_FRAME)
            return NULL;
        ht_namer *namer = walk->namer;
        const ht_frame *frame = &namer->catalog->frames.items[id];
        bool lines = walk->detail == HT_ALL_LINES ||
                     (walk->detail == HT_USER_LINES && !in_runtime_module(namer, frame->module));
        walk->next_frame = frame->caller;
        walk->rest_count = 1;
        walk->rest = lines ? ht_symbols_locate(namer->symbols, id, &walk->rest_count)
                           : ht_symbols_function(namer->symbols, id);
    }
    walk->rest_count--;
    return walk->rest++;
}

/* In a stripped library, a wrapper's helpers have no names to be skipped by. */
static bool lies_in_skipped_function(ht_walk walk, const ht_location *location)
{
    const char *module = location->module;
    if (location->named || !module || !walk.namer->skips.count)
        return false;
    walk.detail = HT_NO_LINES;
    while ((location = ht_walk_next(&walk)) && location->module && strcmp(location->module, module) == 0)
        if (location->named)
            return describe(walk.namer, location)->skipped;
    return false;
}

/* This needs the inlined functions: a user's lambda may lie inside a standard template. */
ht_walk ht_walk_from_site(ht_namer *namer, uint32_t stack)
{
    ht_walk start = ht_walk_stack(namer, stack, HT_USER_LINES);
    for (ht_walk walk = start;;) {
        ht_walk before = walk;
        const ht_location *location = ht_walk_next(&walk);
        if (!location)
            return start;
        if (!ht_namer_passes_over(namer, location) && !lies_in_skipped_function(walk, location))
            return before;
    }
}

size_t ht_namer_site_index(ht_namer *namer, uint32_t stack)
{
    ht_walk walk = ht_walk_stack(namer, stack, HT_ALL_LINES);
    size_t index = 0;
    for (const ht_location *location; (location = ht_walk_next(&walk)); index++)
        if (!ht_namer_passes_over(namer, location) && !lies_in_skipped_function(walk, location))
            return index;
    return 0;
}

const ht_location *ht_namer_site(ht_namer *namer, uint32_t stack)
{
    ht_walk walk = ht_walk_from_site(namer, stack);
    return ht_walk_next(&walk);
}

size_t ht_namer_callers(ht_namer *namer, uint32_t stack, const ht_location *callers[HT_SHORT_STACK_CALLERS])
{
    ht_walk walk = ht_walk_from_site(namer, stack);
    const ht_location *location = ht_walk_next(&walk);
    uint64_t previous = location ? describe(namer, location)->function_hash : 0;
    walk.detail = HT_NO_LINES;
    size_t count = 0;
    while (count < HT_SHORT_STACK_CALLERS && (location = ht_walk_next(&walk))) {
        const description *caller = describe(namer, location);
        if (location->named && !caller->passed_over && caller->function_hash != previous) {
            callers[count++] = location;
            previous = caller->function_hash;
        }
    }
    return count;
}

size_t ht_namer_caller_lines(ht_namer *namer, uint32_t stack,
                             const ht_location *callers[HT_SHORT_STACK_CALLERS])
{
    ht_walk walk = ht_walk_from_site(namer, stack);
    const ht_location *location = ht_walk_next(&walk);
    size_t count = 0;
    while (location && count < HT_SHORT_STACK_CALLERS && (location = ht_walk_next(&walk)))
        if (!ht_namer_passes_over(namer, location))
            callers[count++] = location;
    return count;
}

static uint64_t hash_line(ht_namer *namer, uint64_t key, const ht_location *location)
{
    key = ht_hash_number(ht_hash_number(key, describe(namer, location)->function_hash), location->line);
    return hash_more(key, location->file ? location->file : location->module);
}

static uint64_t key_of_site(ht_namer *namer, uint32_t stack, ht_group_by group_by)
{
    const ht_location *site = ht_namer_site(namer, stack);
    if (!site)
        return 0;
    if (group_by == HT_SAME_SITE)
        return hash_line(namer, 0, site);
    uint64_t key = describe(namer, site)->function_hash;
    const ht_location *callers[HT_SHORT_STACK_CALLERS];
    if (group_by == HT_SAME_CALLERS)
        for (size_t i = 0, count = ht_namer_callers(namer, stack, callers); i < count; i++)
            key = ht_hash_number(key, describe(namer, callers[i])->function_hash);
    if (group_by == HT_SAME_CALLER_LINES)
        for (size_t i = 0, count = ht_namer_caller_lines(namer, stack, callers); i < count; i++)
            key = hash_line(namer, key, callers[i]);
    return key;
}

static uint64_t key_of_stack(ht_namer *namer, uint32_t stack, ht_group_by group_by)
{
    ht_detail detail = group_by == HT_SAME_LOCATIONS        ? HT_ALL_LINES
                       : group_by == HT_SAME_REAL_FUNCTIONS ? HT_NO_LINES
                                                            : HT_USER_LINES;
    ht_walk walk = ht_walk_stack(namer, stack, detail);
    uint64_t key = 0;
    for (const ht_location *location; (location = ht_walk_next(&walk));) {
        const description *found = describe(namer, location);
        if (group_by == HT_SAME_LOCATIONS)
            key = ht_hash_number(key, found->place_hash);
        else if (group_by != HT_SAME_USER_FUNCTIONS || !found->passed_over)
            key = ht_hash_number(key, found->function_hash);
    }
    return key;
}

void ht_namer_tell_programs_apart(ht_namer *namer)
{
    namer->tells_programs_apart = true;
}

const char *ht_namer_program(const ht_namer *namer, uint32_t stack)
{
    return stack < namer->catalog->frame_programs.count ? namer->catalog->frame_programs.items[stack] : NULL;
}

uint64_t ht_namer_key(ht_namer *namer, uint32_t stack, ht_group_by group_by)
{
    uint64_t key = (group_by < HT_SAME_REAL_FUNCTIONS ? key_of_site : key_of_stack)(namer, stack, group_by);
    return namer->tells_programs_apart ? hash_more(key, ht_namer_program(namer, stack)) : key;
}
