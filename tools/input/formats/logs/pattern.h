/* How a log prints one operation: "OP=TEXT", as docs/logs.md describes it. Matching never goes back, and
 * looks at a bounded number of bytes from where it starts. */
#ifndef HT_INPUT_FORMATS_LOGS_PATTERN_H
#define HT_INPUT_FORMATS_LOGS_PATTERN_H

#include "core/base/error.h"
#include "tools/input/text/words.h"

typedef enum {
    HT_FIELD_SIZE,
    HT_FIELD_HEX_SIZE,
    HT_FIELD_COUNT,
    HT_FIELD_ALIGNMENT,
    HT_FIELD_TIME,
    HT_FIELD_ADDRESS,
    HT_FIELD_OLD_ADDRESS,
    HT_FIELD_CALLER,
    HT_FIELD_THREAD,
    HT_FIELD_ANY,
    HT_FIELD_NONE,
} ht_field;

/* Such as "{size}". */
const char *ht_field_name(ht_field field);

enum { HT_PATTERN_STEPS = 24 };

typedef struct {
    ht_slice text;  /* to be matched as it stands, before */
    ht_field field; /* this, which is HT_FIELD_NONE only in the last step */
} ht_pattern_step;

typedef struct {
    ht_op op;
    size_t count;
    ht_pattern_step steps[HT_PATTERN_STEPS];
} ht_log_pattern;

/* The pattern points into `text`. The message says what is wrong, but does not quote the pattern. */
bool ht_log_pattern_parse(const char *text, ht_log_pattern *pattern, ht_error *error);

bool ht_log_pattern_has(const ht_log_pattern *pattern, ht_field field);

/* How a log spells its addresses. */
typedef enum { HT_ADDRESSES_PREFIXED, HT_ADDRESSES_HEX, HT_ADDRESSES_DECIMAL } ht_address_style;

typedef struct {
    ht_slice texts[HT_FIELD_ANY]; /* by field; empty if the pattern lacks it */
    uint64_t values[HT_FIELD_CALLER];
    const char *end;
} ht_match;

typedef enum {
    HT_NO_MATCH,
    HT_BROKEN_MATCH, /* so much of the pattern is there that the text is a call, but not all of it */
    HT_MATCH,
} ht_match_result;

/* Whether the text at `at` starts as the pattern does. */
ht_match_result ht_log_pattern_match(const ht_log_pattern *pattern, const char *at, ht_address_style style,
                                     ht_match *match);

/* Whether the text at `at` is the pattern from one of its numbers on, with two numbers or more: a call whose
 * start was lost. */
bool ht_log_pattern_ends_at(const ht_log_pattern *pattern, const char *at, ht_address_style style);

#endif
