/* Turns moments into event numbers. */
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/units.h"
#include "tools/analysis/pass/pass.h"
#include "tools/support/strings.h"
#include "tools/support/terminal.h"

enum { MARKS_LISTED = 8 };

static const char mark_prefix[] = "mark:";

bool ht_moment_parse(ht_moment *moment)
{
    static const struct {
        const char *name;
        double size;
    } units[] = {{"%", 0.01}, {"ms", 1}, {"s", 1e3}, {"min", 6e4}, {"h", 36e5}};
    const char *text = moment->text;
    moment->kind = strcasecmp(text, "peak") == 0       ? HT_AT_PEAK
                   : strcasecmp(text, "end") == 0      ? HT_AT_END
                   : ht_starts_with(text, mark_prefix) ? HT_AT_MARK
                                                       : HT_NO_MOMENT;
    moment->from_end = *text == '-';
    text += moment->from_end;
    char *unit;
    double number = strtod(text, &unit);
    for (size_t i = 0; unit > text && unit == text + strspn(text, "0123456789.") && i < HT_COUNT(units);
         i++) {
        if (strcasecmp(unit, units[i].name) == 0 && (i || number <= 100)) {
            moment->kind = i ? HT_AT_TIME : HT_AT_SHARE;
            moment->amount = number * units[i].size;
        }
    }
    return moment->kind != HT_NO_MOMENT;
}

static bool fail_no_mark(const ht_pass *pass, const ht_moment *moment, ht_error *error)
{
    const ht_catalog *catalog = pass->catalog;
    if (!catalog->marks.count)
        return ht_fail(
            error,
            "--%s %s: %s has no marks; a program sets them with heaptrace_mark, from <heaptrace/annotate.h>",
            moment->flag, moment->text, pass->name);
    char names[512];
    ht_text list = ht_text_in(names, sizeof names);
    ht_map listed = ht_map_of(sizeof(uint64_t));
    for (size_t i = 0; i < catalog->marks.count && listed.count <= MARKS_LISTED; i++) {
        uint32_t known = listed.count;
        if (ht_map_id(&listed, ht_hash_string(catalog->marks.items[i].name)) == known)
            ht_text_printf(&list, "%s%s", known ? ", " : "",
                           known < MARKS_LISTED ? catalog->marks.items[i].name : "and more");
    }
    ht_map_clear(&listed);
    return ht_fail(error, "--%s %s: %s has no such mark; it has %s", moment->flag, moment->text, pass->name,
                   names);
}

static bool find_mark(const ht_pass *pass, const ht_moment *moment, uint64_t *event, ht_error *error)
{
    size_t found = 0;
    for (size_t i = 0; i < pass->catalog->marks.count; i++)
        if (strcmp(pass->catalog->marks.items[i].name, moment->text + strlen(mark_prefix)) == 0 && !found++)
            *event = pass->catalog->marks.items[i].event;
    if (found > 1)
        ht_warn("--%s %s: %s has that mark %s times; using the first", moment->flag, moment->text, pass->name,
                ht_count(found).text);
    return found || fail_no_mark(pass, moment, error);
}

typedef struct {
    ht_pass *pass;
    double limit_ms;
    uint64_t last_before; /* the last event before the limit */
} time_finder;

static void find_time(void *self, const ht_step *step)
{
    time_finder *finder = self;
    if ((double)step->event->call.time_ms >= finder->limit_ms)
        ht_pass_stop(finder->pass);
    else
        finder->last_before = finder->pass->event;
}

/* Rounded, so that 1.1s is 1100 ms exactly. */
static double part_between(const ht_moment *moment, uint64_t first, uint64_t last)
{
    double span = (double)(last - first);
    double offset =
        round((moment->kind == HT_AT_SHARE ? moment->amount * span : moment->amount) * 1000) / 1000;
    return moment->from_end              ? (double)last - offset
           : moment->kind == HT_AT_SHARE ? (double)first + offset
                                         : offset;
}

/* Stores the last event before the time or, unless it starts a range, at it. */
static bool find_by_clock(ht_pass *pass, const ht_moment *moment, ht_moment_role role, uint64_t *event,
                          ht_error *error)
{
    if (moment->kind == HT_AT_TIME && !pass->catalog->has_times)
        return ht_fail(error,
                       "--%s %s: this %s has no times; give an event's number or a share, such as 50%%",
                       moment->flag, moment->text, pass->catalog->kind);
    /* Where no time passes, a share is one of the calls. */
    if (moment->kind == HT_AT_SHARE && pass->first_ms == pass->end_ms) {
        *event = (uint64_t)fmax(0, part_between(moment, 0, pass->whole.events));
        return true;
    }
    double time_ms = part_between(moment, pass->first_ms, pass->end_ms);
    if (time_ms > (double)pass->end_ms && role != HT_ENDS_RANGE)
        ht_warn("--%s %s is past the end: %s ends at %.3f s", moment->flag, moment->text, pass->name,
                (double)pass->end_ms / 1000);
    time_finder finder = {pass, role == HT_STARTS_RANGE ? ceil(time_ms) : floor(time_ms) + 1, 0};
    /* The moment may lie beyond the selection, which is for the caller to refuse. */
    uint64_t to = pass->to;
    pass->to = HT_LAST_EVENT;
    bool found = ht_pass_start(pass, HT_OBSERVERS({.on_step = find_time, .self = &finder}), error) &&
                 ht_pass_advance(pass, HT_LAST_EVENT, error);
    pass->to = to;
    *event = finder.last_before;
    return found;
}

bool ht_pass_find_moment(ht_pass *pass, const ht_moment *moment, ht_moment_role role, uint64_t *event,
                         ht_error *error)
{
    bool starts = role == HT_STARTS_RANGE;
    if (moment->kind == HT_NO_MOMENT)
        return true;
    if (moment->kind == HT_AT_EVENT || (moment->kind == HT_AT_END && !starts)) {
        *event = moment->kind == HT_AT_EVENT ? moment->event : HT_LAST_EVENT;
        return true;
    }
    if (moment->kind == HT_AT_PEAK && pass->narrowed) {
        /* Names that were looked up in a pass that stops early would not outlast the rewind. */
        bool read = (pass->to == HT_LAST_EVENT || ht_pass_survey(pass, error)) &&
                    ht_pass_start(pass, (ht_observers){0}, error) &&
                    ht_pass_advance(pass, HT_LAST_EVENT, error);
        *event =
            pass->ledger->totals.peak_event ? pass->ledger->totals.peak_event : pass->from - (pass->from > 0);
        return read;
    }
    if (!ht_pass_survey(pass, error))
        return false;
    if (moment->kind == HT_AT_PEAK || moment->kind == HT_AT_END) {
        *event = moment->kind == HT_AT_PEAK ? pass->whole.peak_event : pass->whole.events;
        return true;
    }
    /* These lie between two events. */
    bool found = moment->kind == HT_AT_MARK ? find_mark(pass, moment, event, error)
                                            : find_by_clock(pass, moment, role, event, error);
    *event += found && starts;
    if (pass->merge && role == HT_ENDS_RANGE && *event == pass->whole.events)
        *event = HT_LAST_EVENT;
    /* As a run ends, its last process still holds its blocks, like one that is read alone. */
    else if (pass->merge && !starts && *event == pass->whole.events && *event && !pass->catalog->running &&
             pass->last_ms == pass->end_ms)
        --*event;
    return found;
}
