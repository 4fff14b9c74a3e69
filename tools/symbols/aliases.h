/* Several symbols may name one piece of code: the aliases of one function, or different functions that the
 * linker folded because their instructions were the same. This tells whose debug information is whose. */
#ifndef HT_SYMBOLS_ALIASES_H
#define HT_SYMBOLS_ALIASES_H

#include "tools/symbols/functions.h"

/* What debug information calls a function. Either may be NULL. */
typedef struct {
    const char *plain;   /* as in the source, without its class or namespace */
    const char *linkage; /* as in the symbol table */
} ht_source_names;

/* Higher is surer. */
typedef enum {
    HT_OTHER_FUNCTION, /* it may as well be that of another symbol */
    HT_UNCONTESTED,    /* the names say nothing, but no other function lies there */
    HT_SIMILAR_NAME,
    HT_SAME_NAME,
} ht_name_match;

/* Whether a function that lies where `shown` does is that one. */
ht_name_match ht_match_function(const ht_functions *functions, const ht_function *shown,
                                ht_source_names names, bool linker_folds);

#endif
