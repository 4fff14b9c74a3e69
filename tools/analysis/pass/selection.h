/* The part of a run that a user asks for, as they wrote it. The strings outlive the pass. */
#ifndef HT_PASS_SELECTION_H
#define HT_PASS_SELECTION_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef enum {
    HT_NO_MOMENT,
    HT_AT_EVENT,
    HT_AT_TIME,
    HT_AT_SHARE,
    HT_AT_PEAK,
    HT_AT_END,
    HT_AT_MARK,
} ht_moment_kind;

typedef struct {
    ht_moment_kind kind;
    const char *flag, *text; /* for messages */
    uint64_t event;          /* 0 is before the first */
    double amount;           /* milliseconds, or a share from 0 to 1 */
    bool from_end;           /* the amount counts back */
} ht_moment;

/* Reads every form of `moment->text` but an event's number. */
bool ht_moment_parse(ht_moment *moment);

typedef struct {
    const char *const *items;
    size_t count;
} ht_patterns;

/* All zeroes chooses every call. */
typedef struct {
    ht_moment from, to, at;
    const char *thread; /* an ID or a name, or NULL */
    bool has_thread_id;
    uint32_t thread_id;
    ht_patterns focus;
    bool live; /* the trace is followed as it grows, so it cannot be read ahead */
} ht_selection;

/* Which traces of the run. All zeroes is the one that was named. */
typedef struct {
    bool follows_exec;
    bool all;
    ht_patterns processes; /* pids, or patterns for the program's name */
} ht_scope;

#endif
