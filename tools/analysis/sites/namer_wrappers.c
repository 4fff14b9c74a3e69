/* Gathers from the stacks what the wrapper finder judges by. */
#include "tools/analysis/sites/namer_state.h"
#include "tools/analysis/sites/runtime.h"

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
    namer->unweighed.count = 0;
    ht_wrapper_finder_judge(&namer->wrappers);
}

static void decide_again(ht_namer *namer)
{
    namer->site_of_stack.count = 0;
    for (uint32_t id = 0; id < namer->descriptions.count; id++)
        ht_namer_decide(namer, ht_map_record(&namer->descriptions, id));
}

void ht_namer_recognise_wrappers(ht_namer *namer)
{
    weigh_all(namer);
    if (namer->peer) {
        weigh_all(namer->peer);
        ht_wrapper_finder_adopt(&namer->wrappers, &namer->peer->wrappers);
        ht_wrapper_finder_adopt(&namer->peer->wrappers, &namer->wrappers);
        decide_again(namer->peer);
    }
    decide_again(namer);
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
