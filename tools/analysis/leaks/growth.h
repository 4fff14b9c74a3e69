/* The stacks that keep growing. */
#ifndef HT_LEAKS_GROWTH_H
#define HT_LEAKS_GROWTH_H

#include "tools/analysis/leaks/trend.h"
#include "tools/analysis/sites/leaks.h"
#include "tools/analysis/sites/sites.h"
#include "tools/analysis/sites/tally.h"

enum { HT_CURVE_POINTS = 16, HT_GROWTH_LINES = 3, HT_SHORTEST_TIMED_MS = 1000 };

typedef struct {
    ht_figure gained;
    ht_amount live;
    double rate, rate_variance; /* bytes a second or, where growth goes by calls, a call */
    uint64_t curve[HT_CURVE_POINTS];
} ht_growth_figures;

typedef struct {
    uint32_t stack;          /* the one that rose most, where it stands for several */
    uint32_t function_stack; /* the `stack` of its ht_growing_function */
    ht_growth_figures figures;
    const ht_location *where; /* the frame at which it parts from the stacks that do not grow; may be NULL */
} ht_growing_stack;

/* The growing stacks that part from the rest in one function. */
typedef struct {
    uint32_t stack;
    const ht_location *where;
    uint32_t lines[HT_GROWTH_LINES + 1]; /* heaviest first; ends with 0 */
    bool more_lines;
    ht_growth_figures figures;
} ht_growing_function;

typedef enum {
    HT_GROWTH_JUDGED,
    HT_GROWTH_UNSETTLED, /* the trace is short, and most of the heap still grows */
    HT_GROWTH_UNJUDGED,  /* it is too short to judge at all */
} ht_growth_confidence;

/* All zeroes is none. Both lists have the fastest first. */
typedef struct {
    HT_ARRAY(ht_growing_stack) stacks;
    HT_ARRAY(ht_growing_function) functions;
    ht_figure gained;
    bool sampled;
    bool by_calls;
    bool grew_with_load; /* some stack has slowed down, but only as the calls did */
    uint64_t length;     /* of the part that was judged, in ms or calls */
    ht_growth_confidence confidence;
} ht_growth;

/* Judges one process. What the sorter suppresses does not count. `ended` says that it may have shut down. */
ht_growth ht_growth_of(const ht_tally *tally, ht_leak_sorter *sorter, bool ended);

/* Adds a process's growth to that of others. A sum starts as HT_GROWTH_UNJUDGED, and one that goes by the
 * time takes none that goes by calls. The sorter may suppress more than it did. */
void ht_growth_add(ht_growth *sum, const ht_growth *part, ht_leak_sorter *sorter);
void ht_growth_release(ht_growth *growth);

#endif
