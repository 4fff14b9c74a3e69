/* Puts findings into words, the same for the text and the page. */
#ifndef HT_OUTPUT_FINDINGS_H
#define HT_OUTPUT_FINDINGS_H

#include "tools/analysis/findings.h"

#include <stdio.h>

typedef struct {
    char *text;   /* not escaped */
    bool is_code; /* a name or a command */
    bool starts_line;
} ht_phrase;

typedef HT_ARRAY(ht_phrase) ht_sentences;

/* Growth has only what follows its rows, which each printer lays out itself. `input` is the trace, as a shell
 * takes it. */
ht_sentences ht_finding_words(const ht_findings *findings, const ht_finding *finding, const char *input);
void ht_sentences_release(ht_sentences *words);

/* A word or two, such as "Growing". */
const char *ht_finding_topic(ht_finding_kind kind);

/* Prints those of the kinds from `first` to `last`, each after an empty line. What is lost and what grows are
 * tables of `top` (0: all) rows, and with `details` the latter has callers and holders. */
void ht_print_findings(FILE *out, const ht_findings *findings, ht_finding_kind first, ht_finding_kind last,
                       size_t top, bool details);

#endif
