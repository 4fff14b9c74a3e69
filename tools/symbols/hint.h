/* Tells the user where the symbols of a stripped file are to be had. */
#ifndef HT_SYMBOLS_HINT_H
#define HT_SYMBOLS_HINT_H

#include "tools/symbols/files.h"

/* The advice is to follow the words "For its function names,". */
typedef struct {
    const char *module;      /* the file's name, without its folder */
    char *advice;            /* the owner frees it */
    const char *alternative; /* or NULL */
} ht_symbol_hint;

/* For the stripped module that was traced at `path`, which outlives the hint. */
ht_symbol_hint ht_symbol_hint_for(const ht_module_files *files, const char *path);

#endif
