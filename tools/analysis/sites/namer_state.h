/* The inside of a namer, for namer.c, namer_keys.c and namer_wrappers.c alone. */
#ifndef HT_SITES_NAMER_STATE_H
#define HT_SITES_NAMER_STATE_H

#include "tools/analysis/sites/namer.h"
#include "tools/analysis/sites/skips.h"
#include "tools/support/hash.h"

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
    uint64_t size;
} request;

typedef struct {
    uint64_t location_address;
    ht_source_excerpt excerpt;
} known_source;

typedef enum { MODULE_UNSEEN, MODULE_OF_RUNTIME, MODULE_OF_USER } module_kind;

struct ht_namer {
    const ht_catalog *catalog;
    ht_symbols *symbols;
    ht_skips skips;
    HT_ARRAY(module_kind) modules;
    ht_map descriptions;
    HT_ARRAY(uint32_t) site_of_stack;      /* 1 + the id of its description; 0 until known */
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

/* Returns the new description's id. */
uint32_t ht_namer_add_description(ht_namer *namer, const ht_location *location);

/* Sets `passed_over`, by the wrappers that are known now. */
void ht_namer_decide(const ht_namer *namer, description *own);

/* Weighs the requests that have come since the last time, and decides on every description again. */
void ht_namer_recognise_wrappers(ht_namer *namer);

/* Good until the next description is made. NULL if there is no stack. */
const description *ht_namer_describe_site(ht_namer *namer, uint32_t stack);

static inline uint64_t hash_more(uint64_t hash, const char *text)
{
    return text ? ht_hash_text(hash, text, strlen(text)) : ht_hash_number(hash, 0);
}

static inline bool is_of_pool(const ht_namer *namer)
{
    return namer->catalog->space && strcmp(namer->catalog->space, HT_MMAP_SPACE) != 0;
}

static inline uint32_t description_id(ht_namer *namer, const ht_location *location)
{
    uint32_t id = ht_map_find(&namer->descriptions, (uintptr_t)location);
    return id == HT_NO_ID ? ht_namer_add_description(namer, location) : id;
}

/* Good until the next call. */
static inline const description *describe(ht_namer *namer, const ht_location *location)
{
    return ht_map_record(&namer->descriptions, description_id(namer, location));
}

#endif
