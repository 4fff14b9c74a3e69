/* A pattern that some lines of a log suggest, with the evidence for and against it. */
#ifndef HT_INPUT_FORMATS_LOGS_CANDIDATE_H
#define HT_INPUT_FORMATS_LOGS_CANDIDATE_H

#include "core/base/text.h"
#include "tools/input/formats/logs/roles.h"
#include "tools/input/formats/logs/size_base.h"
#include "tools/support/log_facts.h"

enum { HT_CANDIDATE_PARTS = 40, HT_PART_SIZE = 40 };

/* One token of the lines. */
typedef struct {
    ht_field field; /* HT_FIELD_NONE for text */
    bool may_vary; /* a word that is neither the operation nor a label: it becomes {} if lines differ in it */
    bool after_space;
    char text[HT_PART_SIZE];
    /* Of a number: how like a size it is, by changing and by filling the gap up to the next block. */
    bool changes;
    uint64_t last_value, gaps_filled;
} ht_candidate_part;

typedef struct {
    ht_op op;
    size_t count;
    size_t op_part;
    ht_candidate_part parts[HT_CANDIDATE_PARTS];

    uint64_t lines;
    ht_quoted_line first;
    uint64_t doubtful_lines;
    const char *doubt;
    ht_size_base base;
    ht_quoted_line first_hex;
    bool has_size_above_0;
    uint64_t last_address;
    /* Its blocks that were later freed, and its lines that repeat a live block of another pattern. */
    uint64_t freed, repeats;
    uint64_t reuses; /* of a guessed free: the blocks whose address was allocated again next */
    /* The number before the call; see ht_roles. */
    bool leading_is_size;
    uint64_t leading_numbers, leading_falls, last_leading;
} ht_candidate;

/* The pattern of one line, with no evidence yet. False if it would be too long, or the line is garbled. */
bool ht_candidate_of(const ht_tokens *tokens, const ht_roles *roles, ht_candidate *candidate);

/* If `other` is the same pattern but for padding and words that may vary, widens `candidate` to match both.
 */
bool ht_candidate_merge(ht_candidate *candidate, const ht_candidate *other);

/* Whether the same lines would match both, with their numbers in other roles. */
bool ht_candidates_conflict(const ht_candidate *a, const ht_candidate *b);

/* Whether both name their operation by the same word. */
bool ht_candidates_share_op_word(const ht_candidate *a, const ht_candidate *b);

/* Whether its word is a function's name, such as "k_malloc", and not one that prose has too, such as "new".
 */
bool ht_candidate_names_function(const ht_candidate *candidate);

/* Counts a line that has this pattern. */
void ht_candidate_add_line(ht_candidate *candidate, const ht_tokens *tokens, const ht_roles *roles,
                           uint64_t number);

/* NULL, or why the pattern cannot be used unasked; it follows "cannot tell". Stores a line that shows it. */
const char *ht_candidate_doubt(const ht_candidate *candidate, const ht_quoted_line **line);

/* As "OP=TEXT". */
void ht_candidate_print(const ht_candidate *candidate, ht_text *text);

#endif
