/* Finds the name that a mistyped word was probably meant to be. */
#ifndef HT_CLI_SUGGEST_H
#define HT_CLI_SUGGEST_H

#include <stddef.h>

/* Start with (ht_suggestion){.typed = word}, then consider each name. */
typedef struct {
    const char *typed;
    const char *best; /* NULL while no name is near */
    size_t distance;
} ht_suggestion;

void ht_suggestion_consider(ht_suggestion *suggestion, const char *name);

#endif
