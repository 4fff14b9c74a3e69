#include "tools/analysis/sites/namer.h"

#include <stdlib.h>
#include <string.h>

#include "tools/analysis/sites/names.h"
#include "tools/analysis/sites/runtime.h"
#include "tools/analysis/sites/skips.h"
#include "tools/support/strings.h"

/* What is worked out once for each location. */
typedef struct {
    uint64_t location_address;
    char *short_name;
    uint64_t function_hash; /* without the suffixes that a compiler gives its copies of a function */
    uint64_t line_hash;     /* that, and the line in its file or module */
    uint64_t place_hash;    /* the whole name, file, line and module */
    ht_wrapper_sign sign;
    bool standard;
    bool skipped;     /* by --skip */
    bool in_header;   /* of an installed library, unless those are kept */
    bool passed_over; /* for one of these reasons, or as a wrapper */
} description;

typedef struct {
    uint32_t stack;
    uint32_t size; /* its low half, which is enough to tell sizes apart */
} request;

typedef struct {
    uint64_t location_address;
    ht_source_excerpt excerpt;
} known_source;

enum { SITES_REMEMBERED = 1 << 18 };

typedef struct {
    uint32_t stack, description;
} known_site;

typedef enum { MODULE_UNSEEN, MODULE_OF_RUNTIME, MODULE_OF_USER } module_kind;

struct ht_namer {
    const ht_catalog *catalog;
    ht_symbols *symbols;
    ht_skips skips;
    HT_ARRAY(module_kind) modules;
    ht_map descriptions;
    HT_ARRAY(known_site) sites;            /* by the stack, modulo SITES_REMEMBERED */
    HT_ARRAY(uint64_t) functions_of_stack; /* its key by HT_SAME_REAL_FUNCTIONS; 0 until known */
    bool tells_programs_apart;

    bool keeps_wrappers;
    HT_ARRAY(request) unweighed;
    ht_wrapper_finder wrappers;
    HT_ARRAY(char *) libraries; /* whose headers lie between a site and the allocator */
    ht_namer *peer;

    ht_symbol_hints hints;
    bool shows_source;
    ht_map sources;
};

static inline uint64_t hash_more(uint64_t hash, const char *text)
{
    return text ? ht_hash_text(hash, text, strlen(text)) : ht_hash_number(hash, 0);
}

static inline bool is_of_pool(const ht_namer *namer)
{
    return namer->catalog->space && strcmp(namer->catalog->space, HT_MMAP_SPACE) != 0;
}

ht_namer *ht_namer_create(const ht_catalog *catalog, const char *sysroot)
{
    ht_namer *namer = ht_alloc(1, sizeof *namer);
    namer->catalog = catalog;
    namer->symbols = ht_symbols_create(catalog, sysroot);
    namer->skips = (ht_skips){.catalog = catalog, .symbols = namer->symbols};
    namer->descriptions = ht_map_of(sizeof(description));
    namer->wrappers = ht_wrapper_finder_empty();
    namer->sources = ht_map_of(sizeof(known_source));
    return namer;
}

void ht_namer_destroy(ht_namer *namer)
{
    for (uint32_t id = 0; id < namer->descriptions.count; id++)
        free(((description *)ht_map_record(&namer->descriptions, id))->short_name);
    ht_map_clear(&namer->descriptions);
    for (uint32_t id = 0; id < namer->sources.count; id++)
        ht_source_excerpt_release(&((known_source *)ht_map_record(&namer->sources, id))->excerpt);
    ht_map_clear(&namer->sources);
    for (size_t i = 0; i < namer->libraries.count; i++)
        free(namer->libraries.items[i]);
    if (namer->peer)
        namer->peer->peer = NULL;
    ht_wrapper_finder_release(&namer->wrappers);
    ht_symbols_destroy(namer->symbols);
    free(namer->libraries.items);
    free(namer->unweighed.items);
    free(namer->sites.items);
    free(namer->functions_of_stack.items);
    free(namer->hints.items);
    free(namer->skips.patterns.items);
    free(namer->modules.items);
    free(namer);
}

void ht_namer_skip(ht_namer *namer, const char *pattern)
{
    *HT_PUSH(namer->skips.patterns) = pattern;
}

void ht_namer_keep_wrappers(ht_namer *namer)
{
    namer->keeps_wrappers = true;
}

void ht_namer_add_request(ht_namer *namer, uint32_t stack, uint64_t size)
{
    if (!namer->keeps_wrappers && size)
        *HT_PUSH(namer->unweighed) = (request){stack, (uint32_t)size};
}

void ht_namer_share_wrappers(ht_namer *namer, ht_namer *other)
{
    namer->peer = other;
    other->peer = namer;
}

void ht_namer_show_source(ht_namer *namer)
{
    namer->shows_source = true;
}

ht_source_excerpt ht_namer_source(ht_namer *namer, const ht_location *location)
{
    if (!namer->shows_source || !location)
        return (ht_source_excerpt){0};
    ht_source_excerpt *known = &((known_source *)ht_map_at(&namer->sources, (uintptr_t)location))->excerpt;
    if (!known->count && !known->problem)
        *known = ht_symbols_source(namer->symbols, location);
    return *known;
}

const ht_catalog *ht_namer_catalog(const ht_namer *namer)
{
    return namer->catalog;
}

ht_symbols *ht_namer_symbols(const ht_namer *namer)
{
    return namer->symbols;
}

/* Sets `passed_over`, by the wrappers that are known now. */
static void decide(const ht_namer *namer, description *own)
{
    const ht_location *location = (const ht_location *)(uintptr_t)own->location_address;
    /* Another function may have a wrapper's name. */
    bool may_wrap = own->sign || location->signature != HT_SIGNATURE_OTHER || is_of_pool(namer);
    own->passed_over = own->standard || own->skipped || own->in_header ||
                       (may_wrap && ht_wrapper_finder_has(&namer->wrappers, own->function_hash));
}

static HT_COLD uint32_t add_description(ht_namer *namer, const ht_location *location)
{
    uint32_t id = ht_map_id(&namer->descriptions, (uintptr_t)location);
    description *found = ht_map_record(&namer->descriptions, id);
    const char *function = location->function;
    found->short_name = location->named && !location->is_label ? ht_short_name(function) : ht_copy(function);
    found->function_hash = hash_more(0, found->short_name);
    found->line_hash = hash_more(ht_hash_number(found->function_hash, location->line),
                                 location->file ? location->file : location->module);
    found->place_hash =
        hash_more(hash_more(hash_more(location->line, function), location->file), location->module);
    found->skipped = ht_skips_match(&namer->skips, location, found->short_name);
    found->standard =
        ht_is_runtime_module(location->module) || ht_is_standard_code(found->short_name, location->file);
    if (!found->standard && !found->skipped && !namer->keeps_wrappers) {
        size_t length;
        found->in_header = ht_installed_library_of(location->file, &length) != NULL;
        found->sign = ht_wrapper_sign_of(location, found->short_name);
    }
    decide(namer, found);
    return id;
}

static inline uint32_t description_id(ht_namer *namer, const ht_location *location)
{
    uint32_t id = ht_map_find(&namer->descriptions, (uintptr_t)location);
    return id == HT_NO_ID ? add_description(namer, location) : id;
}

/* Good until the next call. */
static inline const description *describe(ht_namer *namer, const ht_location *location)
{
    return ht_map_record(&namer->descriptions, description_id(namer, location));
}

static void add_library(ht_namer *namer, const ht_location *header)
{
    size_t length;
    const char *name = ht_installed_library_of(header->file, &length);
    for (size_t i = 0; i < namer->libraries.count; i++)
        if (strncmp(namer->libraries.items[i], name, length) == 0 && !namer->libraries.items[i][length])
            return;
    *HT_PUSH(namer->libraries) = ht_format("%.*s", (int)length, name);
}

/* Follows a stack outwards for as long as its functions may be wrappers, and notes who calls each. */
static void weigh(ht_namer *namer, request asked)
{
    enum { NESTED_WRAPPERS_MAX = 8 };
    ht_walk walk = ht_walk_stack(namer, asked.stack, HT_USER_LINES);
    ht_wrapper_suspect suspect = {0};
    const ht_location *location, *header = NULL;
    bool calls_allocator = true;
    for (unsigned depth = 0; depth < NESTED_WRAPPERS_MAX && (location = ht_walk_next(&walk));) {
        const description *own = describe(namer, location);
        header = own->in_header ? location : header;
        if (own->standard || own->skipped || own->in_header || own->function_hash == suspect.key) {
            calls_allocator &= own->standard && !location->inlined && ht_is_runtime_module(location->module);
            continue;
        }
        if (header)
            add_library(namer, header);
        uint64_t calling_line = ht_hash_number(own->line_hash, location->line ? 0 : (uintptr_t)location);
        if (suspect.sign)
            ht_wrapper_finder_add_call(&namer->wrappers, &suspect, asked.size, calling_line,
                                       own->function_hash);
        ht_wrapper_sign sign = own->sign == HT_SHORT_FUNCTION && !calls_allocator ? HT_NO_WRAPPER : own->sign;
        if (!depth && is_of_pool(namer) && ht_may_be_pool_function(location, own->short_name))
            sign = HT_POOL_FUNCTION;
        if (!sign)
            break;
        suspect = (ht_wrapper_suspect){own->function_hash, own->short_name, sign};
        calls_allocator = false;
        depth++;
    }
}

static void weigh_all(ht_namer *namer)
{
    for (size_t i = 0; i < namer->unweighed.count; i++)
        weigh(namer, namer->unweighed.items[i]);
    free(namer->unweighed.items);
    memset(&namer->unweighed, 0, sizeof namer->unweighed);
    ht_wrapper_finder_judge(&namer->wrappers);
}

static void decide_again(ht_namer *namer)
{
    namer->sites.count = 0;
    for (uint32_t id = 0; id < namer->descriptions.count; id++)
        decide(namer, ht_map_record(&namer->descriptions, id));
}

/* This waits until a site is asked for, since it needs lines and many commands never do. */
static void catch_up(ht_namer *namer)
{
    if (HT_LIKELY(!namer->unweighed.count && !(namer->peer && namer->peer->unweighed.count)))
        return;
    weigh_all(namer);
    if (namer->peer) {
        weigh_all(namer->peer);
        ht_wrapper_finder_adopt(&namer->wrappers, &namer->peer->wrappers);
        ht_wrapper_finder_adopt(&namer->peer->wrappers, &namer->wrappers);
        decide_again(namer->peer);
    }
    decide_again(namer);
}

bool ht_namer_passes_over(ht_namer *namer, const ht_location *location)
{
    catch_up(namer);
    return describe(namer, location)->passed_over;
}

bool ht_namer_is_standard(ht_namer *namer, const ht_location *location)
{
    return describe(namer, location)->standard;
}

void ht_namer_note_shown(ht_namer *namer, const ht_location *site)
{
    const ht_symbol_hint *hint = !site || site->named || ht_namer_passes_over(namer, site)
                                     ? NULL
                                     : ht_symbols_hint(namer->symbols, site);
    for (size_t i = 0; i < namer->hints.count; i++)
        hint = hint == namer->hints.items[i] ? NULL : hint;
    if (hint)
        *HT_PUSH(namer->hints) = hint;
}

void ht_namer_forget_shown(ht_namer *namer)
{
    namer->hints.count = 0;
}

const ht_symbol_hints *ht_namer_symbol_hints(const ht_namer *namer)
{
    return &namer->hints;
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
    if (location->named || !module || !walk.namer->skips.patterns.count)
        return false;
    walk.detail = HT_NO_LINES;
    while ((location = ht_walk_next(&walk)) && location->module && strcmp(location->module, module) == 0)
        if (location->named)
            return describe(walk.namer, location)->skipped;
    return false;
}

/* Moves a walk on to just before the site, and returns the number of locations that it passed. This needs the
 * inlined functions: a user's lambda may lie inside a standard template. */
static size_t find_site(ht_walk *start, bool keeps_wrappers)
{
    ht_namer *namer = start->namer;
    ht_walk walk = *start, before = walk;
    size_t fallback = SIZE_MAX;
    const ht_location *location;
    for (size_t index = 0; (location = ht_walk_next(&walk)); index++, before = walk) {
        const description *own = describe(namer, location);
        bool passed_over = own->passed_over && !keeps_wrappers;
        if (own->standard || own->skipped || lies_in_skipped_function(walk, location))
            continue;
        /* If nothing lies beyond the wrappers and headers, the first of them is the site after all. */
        if (!passed_over || fallback == SIZE_MAX) {
            *start = before;
            fallback = index;
        }
        if (!passed_over)
            break;
    }
    return fallback == SIZE_MAX ? 0 : fallback;
}

ht_walk ht_walk_from_site(ht_namer *namer, uint32_t stack)
{
    catch_up(namer);
    ht_walk walk = ht_walk_stack(namer, stack, HT_USER_LINES);
    find_site(&walk, false);
    return walk;
}

size_t ht_namer_site_index(ht_namer *namer, uint32_t stack)
{
    catch_up(namer);
    ht_walk walk = ht_walk_stack(namer, stack, HT_ALL_LINES);
    return find_site(&walk, false);
}

/* Good until the next description is made. NULL if there is no stack. */
static const description *describe_site(ht_namer *namer, uint32_t stack)
{
    catch_up(namer);
    if (stack < HT_FIRST_FRAME)
        return NULL;
    known_site *known = HT_AT(namer->sites, stack % SITES_REMEMBERED);
    if (known->stack != stack) {
        ht_walk walk = ht_walk_from_site(namer, stack);
        *known = (known_site){stack, description_id(namer, ht_walk_next(&walk))};
    }
    return ht_map_record(&namer->descriptions, known->description);
}

const ht_location *ht_namer_site(ht_namer *namer, uint32_t stack)
{
    const description *site = describe_site(namer, stack);
    return site ? (const ht_location *)(uintptr_t)site->location_address : NULL;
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
    while (location && count < HT_SHORT_STACK_CALLERS) {
        /* Where a compiler has split a function, one part seems to be inlined into the other. */
        uint64_t inlined = location->inlined ? describe(namer, location)->function_hash : 0;
        const description *caller = (location = ht_walk_next(&walk)) ? describe(namer, location) : NULL;
        if (caller && !caller->passed_over && caller->function_hash != inlined)
            callers[count++] = location;
    }
    return count;
}

const ht_location *ht_namer_allocating_line(ht_namer *namer, uint32_t stack)
{
    ht_walk walk = ht_walk_stack(namer, stack, HT_USER_LINES);
    find_site(&walk, true);
    return ht_walk_next(&walk);
}

ht_name_list ht_namer_wrappers(const ht_namer *namer)
{
    return ht_wrapper_finder_names(&namer->wrappers);
}

ht_name_list ht_namer_libraries(const ht_namer *namer)
{
    ht_name_list names = {0};
    for (size_t i = 0; i < namer->libraries.count; i++)
        *HT_PUSH(names) = namer->libraries.items[i];
    return names;
}

static uint64_t key_of_site(ht_namer *namer, uint32_t stack, ht_group_by group_by)
{
    if (group_by == HT_SAME_ALLOCATING_LINE)
        return stack < HT_FIRST_FRAME ? 0
                                      : describe(namer, ht_namer_allocating_line(namer, stack))->line_hash;
    const description *site = describe_site(namer, stack);
    if (!site)
        return 0;
    if (group_by == HT_SAME_SITE)
        return site->line_hash;
    uint64_t key = site->function_hash;
    const ht_location *callers[HT_SHORT_STACK_CALLERS];
    if (group_by == HT_SAME_CALLERS)
        for (size_t i = 0, count = ht_namer_callers(namer, stack, callers); i < count; i++)
            key = ht_hash_number(key, describe(namer, callers[i])->function_hash);
    if (group_by == HT_SAME_CALLER_LINES)
        for (size_t i = 0, count = ht_namer_caller_lines(namer, stack, callers); i < count; i++)
            key = ht_hash_number(key, describe(namer, callers[i])->line_hash);
    return key;
}

/* Stacks share their outer frames, so each frame is hashed once, from the outermost unknown one inwards. */
static uint64_t key_of_real_functions(ht_namer *namer, uint32_t stack)
{
    const ht_frame *frames = namer->catalog->frames.items;
    uint64_t *keys = HT_AT(namer->functions_of_stack, stack) - stack;
    uint32_t unknown[HT_STACK_DEPTH_MAX], frame = stack;
    size_t count = 0;
    for (; frame >= HT_FIRST_FRAME && !keys[frame] && count < HT_COUNT(unknown); frame = frames[frame].caller)
        unknown[count++] = frame;
    uint64_t key = keys[frame];
    while (count--) {
        key = ht_hash_number(
            key, describe(namer, ht_symbols_function(namer->symbols, unknown[count]))->function_hash);
        keys[unknown[count]] = key;
    }
    return key;
}

static uint64_t key_of_stack(ht_namer *namer, uint32_t stack, ht_group_by group_by)
{
    if (group_by == HT_SAME_REAL_FUNCTIONS)
        return key_of_real_functions(namer, stack);
    ht_walk walk = ht_walk_stack(namer, stack, group_by == HT_SAME_LOCATIONS ? HT_ALL_LINES : HT_USER_LINES);
    uint64_t key = 0;
    for (const ht_location *location; (location = ht_walk_next(&walk));) {
        const description *found = describe(namer, location);
        if (group_by == HT_SAME_LOCATIONS)
            key = ht_hash_number(key, found->place_hash);
        else if (group_by != HT_SAME_USER_FUNCTIONS || !(found->standard || found->skipped))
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
    if (group_by == HT_SAME_STACK)
        return stack;
    uint64_t key = (group_by < HT_SAME_REAL_FUNCTIONS ? key_of_site : key_of_stack)(namer, stack, group_by);
    return namer->tells_programs_apart ? hash_more(key, ht_namer_program(namer, stack)) : key;
}
