/* The part of a trace that a user asks for, as they wrote it. */
#ifndef HT_PASS_SELECTION_H
#define HT_PASS_SELECTION_H

#include <stdbool.h>
#include <stdint.h>

typedef enum { HT_NO_MOMENT, HT_AT_END, HT_AT_PEAK, HT_AT_EVENT } ht_moment_kind;

typedef struct {
    ht_moment_kind kind;
    uint64_t event; /* 0 is before the first */
} ht_moment;

/* All zeroes chooses everything. */
typedef struct {
    ht_moment from, to, at;
    bool one_thread;
    uint32_t thread;
} ht_selection;

#endif
