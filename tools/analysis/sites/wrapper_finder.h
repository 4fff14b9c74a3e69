/* Recognises the functions that only pass a request on to the allocator, such as xmalloc.
 *
 * A wrapper must look like one, by its type, its size or its name, and it must behave like one: several lines
 * call it, and they get blocks of different sizes. The less it looks like one, the more callers it needs. */
#ifndef HT_SITES_WRAPPER_FINDER_H
#define HT_SITES_WRAPPER_FINDER_H

#include "tools/symbols/symbols.h"

/* Why a function may be a wrapper, weakest first. */
typedef enum {
    HT_NO_WRAPPER,
    HT_SHORT_FUNCTION, /* its type is unknown; this counts only where it calls the allocator itself */
    HT_SHORT_NAMELESS_FUNCTION,
    HT_TYPED_LIKE_MALLOC,
    HT_NAMED_LIKE_ALLOCATOR, /* "alloc" is a word of its name */
    HT_NAMED_LIKE_MALLOC,    /* "malloc", "strdup" or the like is */
    HT_POOL_FUNCTION,        /* it reports a pool's block, so it is that pool's malloc */
} ht_wrapper_sign;

ht_wrapper_sign ht_wrapper_sign_of(const ht_location *location, const char *short_name);

/* Whether a function that reports a pool's blocks may be handing them to its caller. */
bool ht_may_be_pool_function(const ht_location *location, const char *short_name);

typedef struct {
    uint64_t key; /* a hash of the name */
    const char *name;
    ht_wrapper_sign sign;
} ht_wrapper_suspect;

typedef struct {
    ht_map functions;
    ht_map calls;
} ht_wrapper_finder;

ht_wrapper_finder ht_wrapper_finder_empty(void);
void ht_wrapper_finder_release(ht_wrapper_finder *finder);

/* Notes that a stack has asked for `size` bytes through the suspect. The last two arguments are hashes of the
 * line that called it, and of that line's function. */
void ht_wrapper_finder_add_call(ht_wrapper_finder *finder, const ht_wrapper_suspect *suspect, uint64_t size,
                                uint64_t calling_line, uint64_t calling_function);

/* Weighs the calls so far. A function that has been recognised stays so. */
void ht_wrapper_finder_judge(ht_wrapper_finder *finder);

/* Recognises all that `other` has. */
void ht_wrapper_finder_adopt(ht_wrapper_finder *finder, const ht_wrapper_finder *other);

bool ht_wrapper_finder_has(const ht_wrapper_finder *finder, uint64_t key);

/* Release `items` with free. */
typedef HT_ARRAY(const char *) ht_name_list;

/* Those with a name first, and of them the ones that most stacks pass through. */
ht_name_list ht_wrapper_finder_names(const ht_wrapper_finder *finder);

#endif
