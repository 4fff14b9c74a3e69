/* What keeps growing in a process, or in several together. docs/leaks.md gives the rules. */
#ifndef HT_LEAKS_GROWTH_H
#define HT_LEAKS_GROWTH_H

#include "tools/analysis/leaks/rss_growth.h"
#include "tools/analysis/sites/leaks.h"
#include "tools/analysis/sites/sites.h"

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
    const ht_location *where; /* the first frame that only growing stacks pass through; may be NULL */
    uint64_t end_ms;          /* of its process */
    bool load_fell;           /* it has slowed down or stopped, but only as the calls did */
    bool is_negligible;       /* its function gains next to nothing beside the heap's size */
} ht_growing_stack;

/* The growing stacks whose `where` lies in one function. */
typedef struct {
    uint32_t stack;
    const ht_location *where;
    uint32_t lines[HT_GROWTH_LINES + 1]; /* heaviest first; ends with 0 */
    bool more_lines;
    ht_growth_figures figures;
} ht_growing_function;

/* Some sites that rise, but are not listed as growing. All zeroes is none. */
typedef struct {
    size_t count;
    ht_figure gained;
    uint32_t stack; /* the one that gained most */
    uint64_t its_gain;
} ht_unlisted_rise;

void ht_unlisted_rise_add(ht_unlisted_rise *sum, ht_figure gained, uint32_t stack);

typedef enum {
    HT_GROWTH_UNJUDGED, /* it is too short to judge at all */
    HT_GROWTH_JUDGED,
    HT_GROWTH_UNSETTLED, /* the trace is short, and most of the heap still grows */
} ht_growth_confidence;

/* All zeroes is none. */
typedef struct {
    ht_growth_confidence confidence;
    bool sampled, by_calls;
    HT_ARRAY(ht_growing_stack) stacks;       /* fastest first, but the negligible ones last */
    HT_ARRAY(ht_growing_function) functions; /* fastest first, without the negligible ones */
    ht_figure gained;                        /* by all those stacks */
    ht_unlisted_rise negligible;
    ht_unlisted_rise turnover; /* new blocks in place of older ones */
    /* Each of these is the largest rise of its kind. */
    ht_unlisted_rise lead; /* it may be growing, but the sample is too thin or its rise too short or uneven */
    ht_unlisted_rise at_start_up; /* it rose all through what is taken for the start-up */
    ht_unlisted_rise levelled;    /* it rose after the warm-up, and then stopped */
    ht_rss_growth rss;
    uint64_t heap_bytes; /* the size that the gains were held against */

    /* Of the process that lived longest. */
    uint64_t start_ms, end_ms;
    uint64_t start_up_ms, idle_ms, pause_ms; /* how long those phases took */
    uint64_t start_up_bytes;                 /* live after the first */

    ht_map ids; /* of a sum's stacks, until it is concluded */
} ht_growth;

/* What is known of a process, besides its tally. */
typedef struct {
    const ht_rss_samples *rss; /* never NULL, but may be empty */
    uint64_t start_ms, end_ms; /* from when to when it was followed, on the tally's clock */
    bool has_ended;            /* so it may have shut down */
    bool has_start;            /* the calls begin with its start-up */
    bool has_all_calls;        /* none in that time is left out, so they can be held against RSS */
    bool attached;
} ht_growth_subject;

/* Of a member of the pass, as far as that has read. The times are those of the whole pass, and a member of a
 * merge has not ended. */
ht_growth_subject ht_growth_subject_of(const ht_pass *pass, uint32_t member);

/* What the sorter suppresses does not count. */
ht_growth ht_growth_of(const ht_tally *tally, ht_leak_sorter *sorter, ht_growth_subject subject);

/* Adds a process's growth to that of those that started before it. All that are judged go by the same clock.
 * The sorter may suppress more than it did. Conclude the sum after the last. */
void ht_growth_add(ht_growth *sum, const ht_growth *part, ht_leak_sorter *sorter);
void ht_growth_conclude(ht_growth *growth);
void ht_growth_release(ht_growth *growth);

/* Whether there is anything to tell, be it only a doubt. */
static inline bool ht_growth_has_news(const ht_growth *growth)
{
    return growth->functions.count || growth->rss.gained_bytes || growth->turnover.count ||
           growth->lead.count || growth->at_start_up.count;
}

/* Adds the caveats that go with it, the same for every command. */
void ht_growth_add_caveats(const ht_growth *growth, ht_pass *pass);

#endif
