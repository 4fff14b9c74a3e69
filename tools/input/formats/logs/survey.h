/* Follows a log's lines and its live blocks, and gathers the patterns that the lines suggest. */
#ifndef HT_INPUT_FORMATS_LOGS_SURVEY_H
#define HT_INPUT_FORMATS_LOGS_SURVEY_H

#include "tools/input/formats/logs/candidate.h"
#include "tools/input/formats/logs/shape.h"

typedef HT_ARRAY(ht_candidate) ht_candidates;

typedef struct {
    ht_candidates candidates;
    ht_candidates mentions; /* of live blocks by lines that are no known call, as if they were frees */
    ht_map live;            /* by address, read as hex */
    uint64_t calls;
    ht_spellings spellings;
} ht_survey;

ht_survey ht_survey_create(void);
void ht_survey_release(ht_survey *seen);

/* `number` is the line's. */
void ht_survey_add_call(ht_survey *seen, const ht_tokens *tokens, const ht_roles *roles, uint64_t number);
void ht_survey_add_other_line(ht_survey *seen, const ht_tokens *tokens, uint64_t number);

#endif
