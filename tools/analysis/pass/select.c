/* Holds what the user asked for against the trace: which processes, which calls, and what that leaves out. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/units.h"
#include "tools/analysis/pass/pass.h"
#include "tools/analysis/sites/names.h"
#include "tools/support/terminal.h"

static bool names_member(const char *word, const ht_run_member *member, bool exactly)
{
    uint64_t pid;
    return ht_parse_number(word, &pid) ? pid == member->pid
           : exactly
               ? strcmp(word, member->program) == 0
               : ht_pattern_matches(word, member->program) || ht_pattern_matches(word, member->executable);
}

static bool choose_members(ht_pass *pass, const ht_scope *scope, ht_error *error)
{
    ht_run_member *members = pass->run.members.items;
    for (size_t word = 0; word < scope->processes.count; word++) {
        bool any = false;
        /* "as" is not to take dash, if there is an as. */
        for (int exactly = 1; exactly >= 0 && !any; exactly--)
            for (size_t i = 0; i < pass->run.members.count; i++)
                if (names_member(scope->processes.items[word], &members[i], exactly))
                    any = members[i].chosen = true;
        if (!any)
            return ht_fail(
                error, "--process %s: the run of %s has no such process; heaptrace report --all lists them",
                scope->processes.items[word], pass->name);
    }
    for (size_t i = 0; !scope->processes.count && scope->all && i < pass->run.members.count; i++)
        members[i].chosen = true;
    for (uint32_t i = pass->run.own; !scope->processes.count && i != HT_NO_ID; i = members[i].successor)
        members[i].chosen = true;
    return true;
}

bool ht_pass_widen(ht_pass *pass, const ht_scope *scope, ht_error *error)
{
    const char *flag = scope->processes.count ? "process" : scope->all ? "all" : NULL;
    bool has_run = pass->catalog->recorded && strcmp(pass->path, "-") != 0;
    if (flag && !has_run)
        return ht_fail(error, "--%s needs a recording in the folder of its run, but this is %s %s", flag,
                       pass->catalog->recorded ? "on" : "a",
                       pass->catalog->recorded ? pass->name : pass->catalog->kind);
    pass->tells_of_run = has_run;
    pass->scope = *scope;
    if (!has_run || !(flag || scope->follows_exec))
        return true;
    pass->run = ht_run_index_of(pass->path, &pass->catalog->process);
    if (!choose_members(pass, scope, error))
        return false;
    const ht_run_member *own = &pass->run.members.items[pass->run.own];
    pass->end_ms = flag ? ht_run_length_ms(&pass->run) : 0;
    const ht_run_member *last = &pass->run.members.items[ht_run_last_image(&pass->run, pass->run.own)];
    bool lacks_traces =
        flag ? pass->run.unreadable || pass->run.lost_child : pass->run.unreadable && !last->exited;
    if (flag || own != last || lacks_traces) {
        pass->merge = ht_merge_open(&pass->run, pass->catalog, lacks_traces);
        pass->catalog = ht_merge_catalog(pass->merge);
        pass->ledger = &pass->filter.ledger;
        pass->sample_bytes = pass->catalog->process.sample_bytes;
        pass->filter.sampled = pass->sample_bytes;
        pass->filter.merged = true;
        ht_namer_destroy(pass->namer);
        pass->namer = pass->filter.namer = ht_namer_create(pass->catalog, pass->sysroot);
    }
    return true;
}

static bool has_thread(const ht_pass *pass)
{
    for (uint32_t id = 0; id < pass->catalog->threads.count; id++)
        if (ht_filter_takes_thread(&pass->filter, ht_map_record(&pass->catalog->threads, id)))
            return true;
    return false;
}

static void narrow(ht_pass *pass)
{
    pass->filter.from = pass->from;
    pass->leaves_out_blocks = pass->from > 1 || pass->selection.thread || pass->selection.focus.count;
    pass->narrowed = pass->leaves_out_blocks || pass->to != HT_LAST_EVENT;
    if (pass->narrowed)
        pass->ledger = &pass->filter.ledger;
}

bool ht_pass_select(ht_pass *pass, const ht_selection *selection, ht_error *error)
{
    /* A thread's last name is known only at the end, and so are the function names that a run keeps. */
    bool by_name = selection->thread && !selection->has_thread_id;
    pass->selection = *selection;
    if ((by_name || (selection->focus.count && pass->merge)) && !selection->live &&
        !ht_pass_survey(pass, error))
        return false;
    if (by_name && !selection->live && !has_thread(pass))
        return ht_fail(error,
                       "--thread %s: %s has no thread of that name; heaptrace report --top 0 lists them",
                       selection->thread, pass->name);
    /* Each moment is found among what has been chosen before it, which matters to a peak. */
    narrow(pass);
    if (!ht_pass_find_moment(pass, &selection->from, HT_STARTS_RANGE, &pass->from, error))
        return false;
    narrow(pass);
    if (!ht_pass_find_moment(pass, &selection->to, HT_ENDS_RANGE, &pass->to, error))
        return false;
    narrow(pass);
    /* Between two times or marks there may be no call. */
    if (pass->to != HT_LAST_EVENT &&
        pass->from > pass->to + (selection->from.kind != HT_AT_EVENT || selection->to.kind != HT_AT_EVENT))
        return ht_fail(error, "--to %s is before the first event asked for, %" PRIu64, selection->to.text,
                       pass->from);
    if (!ht_pass_find_moment(pass, &selection->at, HT_SHOWS_LIVE, &pass->at, error))
        return false;
    if (pass->at != HT_LAST_EVENT && pass->at + 1 < pass->from)
        return ht_fail(error, "--at %s is before --from %s", selection->at.text, selection->from.text);
    return pass->at == HT_LAST_EVENT || pass->at <= pass->to ||
           ht_fail(error, "--at %s is after --to %s", selection->at.text, selection->to.text);
}

static void add_no_calls(ht_pass *pass, bool read_selection)
{
    const ht_selection *selection = &pass->selection;
    const char *space = pass->catalog->space;
    const char *sampled = pass->sample_bytes ? "sampled " : "";
    uint64_t events = pass->whole.events;
    if (!(pass->merge ? ht_merge_calls(pass->merge) : events))
        ht_caveat_add(&pass->caveats, "no_calls", "%s holds no %scalls%s%s", pass->name, sampled,
                      space ? " in the space " : "", space ? space : "");
    else if (pass->from > events && selection->from.kind == HT_AT_EVENT)
        ht_caveat_add(&pass->caveats, "no_calls", "--from %" PRIu64 " is past the end: %s has %s event%s",
                      pass->from, pass->name, ht_count(events).text, ht_plural(events));
    else if (selection->thread && !has_thread(pass))
        ht_caveat_add(&pass->caveats, "no_calls",
                      "thread %s made no %scall there; heaptrace report lists the threads", selection->thread,
                      sampled);
    else if (pass->narrowed && read_selection && !pass->filter.chosen_calls)
        ht_caveat_add(&pass->caveats, "no_calls", "%s has none of the calls that were asked for", pass->name);
}

bool ht_pass_check_event(const ht_pass *pass, const ht_moment *moment, uint64_t event, ht_error *error)
{
    uint64_t events = pass->whole.events;
    return event == HT_LAST_EVENT || event <= events ||
           ht_fail(error, "--%s %" PRIu64 " is past the end: %s has %s event%s", moment->flag, event,
                   pass->name, ht_count(events).text, ht_plural(events));
}

/* Any program may turn out to have mapped nothing, and a running one may yet begin a pool. */
static bool check_space(const ht_pass *pass, ht_error *error)
{
    enum { SPACES_LISTED = 8 };
    const ht_catalog *catalog = pass->catalog;
    const char *space = catalog->space;
    if (!space || catalog->running || strcmp(space, HT_MMAP_SPACE) == 0 ||
        ht_space_list_find(&catalog->spaces, space))
        return true;
    char names[512];
    ht_text list = ht_text_in(names, sizeof names);
    for (size_t i = 0; i < ht_min(catalog->spaces.count, SPACES_LISTED + 1); i++)
        ht_text_printf(&list, "%s%s", i ? ", " : "",
                       i < SPACES_LISTED ? catalog->spaces.items[i].name : "and more");
    return ht_fail(error, "--space %s: %s has no such space; it has %s", space, pass->name, names);
}

bool ht_pass_conclude(ht_pass *pass, bool read_selection, ht_error *error)
{
    if (!check_space(pass, error) || !ht_pass_check_event(pass, &pass->selection.at, pass->at, error))
        return false;
    if (pass->tells_of_run && !pass->run.members.count) {
        pass->run = ht_run_index_of(pass->path, &pass->catalog->process);
        pass->run.members.items[pass->run.own].chosen = true;
    }
    const ht_caveats *merged = pass->merge ? ht_merge_caveats(pass->merge) : NULL;
    for (size_t i = 0; merged && i < merged->count; i++)
        *HT_PUSH(pass->caveats) =
            (ht_caveat){merged->items[i].kind, ht_copy(merged->items[i].text), merged->items[i].more};
    if (!merged)
        ht_caveats_of_trace(&pass->caveats, pass->name, pass->catalog, &pass->whole,
                            pass->tells_of_run &&
                                pass->run.members.items[pass->run.own].successor != HT_NO_ID);
    add_no_calls(pass, read_selection);
    if (pass->tells_of_run)
        ht_caveats_of_run(&pass->caveats, &pass->run, pass->scope.processes.count > 0);
    return true;
}

bool ht_pass_require_calls(const ht_pass *pass, ht_error *error)
{
    return pass->catalog->recorded || pass->whole.events ||
           ht_fail(error, "%s: this %s holds no calls, so there is nothing to judge", pass->name,
                   pass->catalog->kind);
}

bool ht_pass_require_every_block(const ht_pass *pass, const char *what, ht_error *error)
{
    return !pass->sample_bytes ||
           ht_fail(error, "%s is sampled, and %s needs every block; record without --sample", pass->name,
                   what);
}
