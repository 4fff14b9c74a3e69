#include "tools/commands/selecting.h"

#include <inttypes.h>
#include <strings.h>

const ht_flag ht_selection_flags[] = {
    {"from", "N", "start at event N (default: the first)", 0},
    {"to", "N", "stop after event N (default: the last)", 0},
    {"thread", "ID", "only the calls of this thread", 0},
    {0},
};

bool ht_args_selection(const ht_args *args, ht_selection *selection, ht_error *error)
{
    *selection = HT_ALL_EVENTS;
    uint64_t thread = 0;
    if (!ht_args_number(args, "from", &selection->from, error) ||
        !ht_args_number(args, "to", &selection->to, error) || !ht_args_number(args, "thread", &thread, error))
        return false;
    if (thread > HT_THREAD_MAX)
        return ht_fail(error, "--thread: %" PRIu64 " is above the limit of %d", thread, HT_THREAD_MAX);
    if (selection->from > selection->to)
        return ht_fail(error, "--to %" PRIu64 " is before the first event asked for, %" PRIu64, selection->to,
                       selection->from);
    selection->one_thread = ht_args_has(args, "thread");
    selection->thread = (uint32_t)thread;
    return true;
}

bool ht_args_moment(const ht_args *args, ht_moment *moment, ht_error *error)
{
    const char *text = ht_args_value(args, "at");
    bool has_worst = moment->kind == HT_AT_WORST;
    if (!text || (has_worst && strcasecmp(text, "worst") == 0))
        return true;
    moment->kind = strcasecmp(text, "peak") == 0  ? HT_AT_PEAK
                   : strcasecmp(text, "end") == 0 ? HT_AT_END
                                                  : HT_AT_EVENT;
    if (moment->kind != HT_AT_EVENT ||
        (ht_flag_number(text, &moment->event) && moment->event != HT_LAST_EVENT))
        return true;
    return ht_fail(error, "--at: \"%s\" is not %speak, end or an event's number", text,
                   has_worst ? "worst, " : "");
}
