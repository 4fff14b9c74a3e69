#include "tools/analysis/sites/wrapper_finder.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "tools/support/sort.h"
#include "tools/support/strings.h"

/* Bytes of code. A wrapper checks the result and perhaps keeps a count; a growing array does more. A nameless
 * site says little, so less is lost by passing over one. */
enum { SHORT_CODE = 160, SHORT_NAMELESS_CODE = 384, NAMED_CODE_MAX = 1024 };

enum { SIZES_KEPT = 4 };

/* How many lines must call a function, and how many different sizes they must get. */
static const struct {
    uint32_t callers, sizes;
} needed[] = {
    [HT_SHORT_FUNCTION] = {6, SIZES_KEPT}, [HT_SHORT_NAMELESS_FUNCTION] = {6, SIZES_KEPT},
    [HT_TYPED_LIKE_MALLOC] = {4, 3},       [HT_NAMED_LIKE_ALLOCATOR] = {3, 2},
    [HT_NAMED_LIKE_MALLOC] = {2, 2},       [HT_POOL_FUNCTION] = {1, 1},
};

typedef struct {
    uint64_t key;
    char *name;
    uint64_t family; /* 0, or a hash that xmalloc shares with xrealloc and xstrdup */
    ht_wrapper_sign sign;
    uint32_t callers, size_count;
    uint64_t sizes[SIZES_KEPT]; /* different ones, each the first that a caller got */
    uint64_t stacks;
    bool recognised;
    bool has_other_caller; /* one that is no wrapper */
} function;

typedef struct {
    uint64_t key;
    uint64_t calling_function;
    uint32_t callee;
} call;

/* Finds the word that makes a name an allocator's, as in "jv_mem_alloc" but not in "new_allocno". */
static const char *allocator_word(const char *name, size_t *length)
{
    static const char *const words[] = {"malloc", "calloc", "realloc",  "zalloc",     "strdup",   "strndup",
                                        "mmap",   "memdup", "memalign", "reallocate", "allocate", "alloc"};
    const char *scope_end = strrchr(name, ':');
    name = scope_end ? scope_end + 1 : name;
    if (strcasestr(name, "dealloc"))
        return NULL;
    for (size_t i = 0; i < HT_COUNT(words); i++) {
        const char *found = strcasestr(name, words[i]);
        *length = strlen(words[i]);
        if (found && !islower((unsigned char)found[*length]))
            return found;
    }
    return NULL;
}

static uint64_t family_of(const char *name)
{
    size_t length;
    const char *word = allocator_word(name, &length);
    if (!word || word == name)
        return 0;
    return ht_hash_text(ht_hash_string(word + length), name, (size_t)(word - name));
}

ht_wrapper_sign ht_wrapper_sign_of(const ht_location *location, const char *short_name)
{
    uint32_t size = location->code_size;
    if (!location->named)
        return size && size <= SHORT_NAMELESS_CODE ? HT_SHORT_NAMELESS_FUNCTION : HT_NO_WRAPPER;
    /* The allocator of a C++ container returns a typed pointer. */
    const char *method = strrchr(short_name, ':');
    if (method && strcmp(method, ":allocate") == 0)
        return HT_NAMED_LIKE_ALLOCATOR;
    if (location->signature == HT_SIGNATURE_OTHER)
        return HT_NO_WRAPPER;
    size_t length;
    bool untyped = location->signature == HT_SIGNATURE_UNKNOWN;
    const char *word = !untyped || size <= NAMED_CODE_MAX ? allocator_word(short_name, &length) : NULL;
    if (word)
        return tolower((unsigned char)*word) == 'a' ? HT_NAMED_LIKE_ALLOCATOR : HT_NAMED_LIKE_MALLOC;
    if (location->signature == HT_SIGNATURE_LIKE_MALLOC && size <= NAMED_CODE_MAX)
        return HT_TYPED_LIKE_MALLOC;
    return untyped && size && size <= SHORT_CODE ? HT_SHORT_FUNCTION : HT_NO_WRAPPER;
}

bool ht_may_be_pool_function(const ht_location *location, const char *short_name)
{
    size_t length;
    return location->signature != HT_SIGNATURE_OTHER || allocator_word(short_name, &length);
}

static function *function_at(const ht_wrapper_finder *finder, uint32_t id)
{
    return ht_map_record(&finder->functions, id);
}

ht_wrapper_finder ht_wrapper_finder_empty(void)
{
    return (ht_wrapper_finder){ht_map_of(sizeof(function)), ht_map_of(sizeof(call))};
}

void ht_wrapper_finder_release(ht_wrapper_finder *finder)
{
    for (uint32_t id = 0; id < finder->functions.count; id++)
        free(function_at(finder, id)->name);
    ht_map_clear(&finder->functions);
    ht_map_clear(&finder->calls);
}

static uint32_t add_function(ht_wrapper_finder *finder, const ht_wrapper_suspect *suspect)
{
    uint32_t id = ht_map_id(&finder->functions, suspect->key);
    function *own = function_at(finder, id);
    if (!own->name) {
        own->name = ht_copy(suspect->name);
        own->sign = suspect->sign;
        own->family = suspect->sign >= HT_NAMED_LIKE_ALLOCATOR ? family_of(suspect->name) : 0;
    }
    return id;
}

void ht_wrapper_finder_add_call(ht_wrapper_finder *finder, const ht_wrapper_suspect *suspect, uint64_t size,
                                uint64_t calling_line, uint64_t calling_function)
{
    uint32_t id = add_function(finder, suspect), known_calls = finder->calls.count;
    function *callee = function_at(finder, id);
    callee->stacks++;
    call *made = ht_map_at(&finder->calls, calling_line ^ suspect->key);
    if (finder->calls.count == known_calls)
        return;
    made->calling_function = calling_function;
    made->callee = id;
    callee->callers++;
    uint32_t at = 0;
    while (at < callee->size_count && callee->sizes[at] != size)
        at++;
    if (at == callee->size_count && at < SIZES_KEPT)
        callee->sizes[callee->size_count++] = size;
}

bool ht_wrapper_finder_has(const ht_wrapper_finder *finder, uint64_t key)
{
    uint32_t id = ht_map_find(&finder->functions, key);
    return id != HT_NO_ID && function_at(finder, id)->recognised;
}

/* A wrapper's relatives may have too few callers to be recognised alone: xcalloc beside xmalloc, and the
 * helper that only wrappers call. Returns whether it found any. */
static bool recognise_relatives(ht_wrapper_finder *finder)
{
    ht_map families = ht_map_of(sizeof(uint64_t));
    for (uint32_t id = 0; id < finder->functions.count; id++) {
        function *own = function_at(finder, id);
        own->has_other_caller = false;
        if (own->recognised && own->family)
            ht_map_at(&families, own->family);
    }
    for (uint32_t id = 0; id < finder->calls.count; id++) {
        const call *made = ht_map_record(&finder->calls, id);
        function *callee = function_at(finder, made->callee);
        if (!callee->recognised && !callee->has_other_caller)
            callee->has_other_caller = !ht_wrapper_finder_has(finder, made->calling_function);
    }
    bool found = false;
    for (uint32_t id = 0; id < finder->functions.count; id++) {
        function *own = function_at(finder, id);
        if (!own->recognised && (!own->has_other_caller || ht_map_find(&families, own->family) != HT_NO_ID))
            found = own->recognised = true;
    }
    ht_map_clear(&families);
    return found;
}

void ht_wrapper_finder_judge(ht_wrapper_finder *finder)
{
    bool any = false;
    for (uint32_t id = 0; id < finder->functions.count; id++) {
        function *own = function_at(finder, id);
        own->recognised |=
            own->callers >= needed[own->sign].callers && own->size_count >= needed[own->sign].sizes;
        any |= own->recognised;
    }
    while (any)
        any = recognise_relatives(finder);
}

void ht_wrapper_finder_adopt(ht_wrapper_finder *finder, const ht_wrapper_finder *other)
{
    for (uint32_t id = 0; id < other->functions.count; id++) {
        const function *theirs = function_at(other, id);
        ht_wrapper_suspect suspect = {theirs->key, theirs->name, theirs->sign};
        if (theirs->recognised)
            function_at(finder, add_function(finder, &suspect))->recognised = true;
    }
}

ht_name_list ht_wrapper_finder_names(const ht_wrapper_finder *finder)
{
    uint32_t count = finder->functions.count;
    double *weights = ht_alloc(count, sizeof *weights);
    for (uint32_t id = 0; id < count; id++) {
        const function *own = function_at(finder, id);
        double stacks = (double)own->stacks + 1;
        weights[id] = own->sign == HT_SHORT_NAMELESS_FUNCTION ? 1 - 1 / stacks : stacks;
    }
    uint32_t *order = ht_order_by_weight(weights, count);
    ht_name_list names = {0};
    for (uint32_t place = 0; place < count; place++)
        if (function_at(finder, order[place])->recognised)
            *HT_PUSH(names) = function_at(finder, order[place])->name;
    free(order);
    free(weights);
    return names;
}
