#include "tools/input/caveats.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/units.h"
#include "core/launch/outside_malloc.h"
#include "tools/input/trace.h"
#include "tools/support/terminal.h"

enum {
    LARGEST_FILE_READ_FOR_PEAK = 1 << 20,
};

void ht_caveat_add(ht_caveats *caveats, const char *kind, const char *format, ...)
{
    for (size_t i = 0; i < caveats->count; i++) {
        if (strcmp(caveats->items[i].kind, kind) == 0) {
            caveats->items[i].more++;
            return;
        }
    }
    va_list values;
    va_start(values, format);
    *HT_PUSH(*caveats) = (ht_caveat){.kind = kind, .text = ht_vformat(format, values)};
    va_end(values);
}

void ht_caveats_release(ht_caveats *caveats)
{
    for (size_t i = 0; i < caveats->count; i++)
        free(caveats->items[i].text);
    free(caveats->items);
    *caveats = (ht_caveats){0};
}

char *ht_caveat_text(const ht_caveat *caveat)
{
    return caveat->more ? ht_format("%s (likewise %s more trace%s)", caveat->text,
                                    ht_count(caveat->more).text, ht_plural(caveat->more))
                        : ht_copy(caveat->text);
}

void ht_caveats_warn(const ht_caveats *caveats, const char *kind)
{
    for (size_t i = 0; i < caveats->count; i++) {
        char *text = ht_caveat_text(&caveats->items[i]);
        if (!kind || strcmp(caveats->items[i].kind, kind) == 0)
            ht_warn("%s", text);
        free(text);
    }
}

static void add_incomplete(ht_caveats *caveats, const char *name, const ht_catalog *catalog, uint64_t events)
{
    ht_label calls = ht_count(events);
    const char *plural = ht_plural(events);
    if (catalog->incomplete_reason[0])
        ht_caveat_add(caveats, "incomplete", "%s is incomplete: %s; using the %s call%s that it holds", name,
                      catalog->incomplete_reason, calls.text, plural);
    else if (catalog->running)
        ht_caveat_add(caveats, "incomplete", "%s is still being written; using the %s call%s so far", name,
                      calls.text, plural);
    else if (catalog->unrecorded)
        ht_caveat_add(
            caveats, "incomplete",
            "%s is incomplete: it holds %s call%s and lacks %s that signal handlers made or interrupted",
            name, calls.text, plural, ht_count(catalog->unrecorded).text);
}

static void add_no_exit(ht_caveats *caveats, const char *name, const ht_catalog *catalog)
{
    static const char conclusion[] = "so what is live at its end need not be leaked";
    const ht_ending *ending = &catalog->ending;
    /* A trace that stops early does not tell how its process ended. */
    if (!catalog->recorded || catalog->running || catalog->clean_exit || ending->cause == HT_ENDED_BY_EXIT ||
        catalog->incomplete_reason[0] || catalog->process.attached)
        return;
    if (ending->cause == HT_ENDED_BY_SIGNAL)
        ht_caveat_add(caveats, "no_exit",
                      "%s: the program did not call exit: it was ended by signal %d (%s), %s", name,
                      (int)ending->value, strsignal((int)ending->value), conclusion);
    else if (ending->cause == HT_ENDED_BY_EXEC)
        ht_caveat_add(caveats, "no_exit",
                      "%s: the process went on by exec in a program that was not traced, as a static one is "
                      "not, so the answer leaves that program out",
                      name);
    else
        ht_caveat_add(
            caveats, "no_exit",
            "%s: the program did not call exit: it was killed, ended in another way or went on in a "
            "program that was not traced, %s",
            name, conclusion);
}

static bool runs_cpython(const ht_catalog *catalog)
{
    for (size_t i = 0; i < catalog->modules.count; i++)
        if (ht_path_is_cpython(catalog->modules.items[i].path))
            return true;
    return false;
}

static void add_outside_malloc(ht_caveats *caveats, const char *name, const ht_catalog *catalog,
                               uint64_t peak_bytes)
{
    uint64_t file_bytes = 0, peak_rss = catalog->peak_rss;
    for (size_t i = 0; i < catalog->rss.count; i++)
        file_bytes = ht_max(file_bytes, catalog->rss.items[i].file_bytes);
    const ht_space_figures *mapped = ht_space_list_find(&catalog->spaces, HT_MMAP_SPACE);
    bool maps_much = mapped && mapped->peak_bytes + peak_bytes / 2 + file_bytes / 2 > peak_rss / 2;
    bool cpython = maps_much && runs_cpython(catalog);
    if (catalog->space || !ht_is_outside_malloc(&catalog->process, peak_bytes, peak_rss, file_bytes, cpython))
        return;
    ht_caveat_add(caveats, "outside_malloc", "%s: RSS reached %s, but malloc's blocks explain at most %s; %s",
                  name, ht_bytes(peak_rss).text, ht_bytes(peak_bytes).text,
                  !maps_much
                      ? "the rest is free pages that the allocator keeps, stacks or the like (frag splits it)"
                  : cpython ? HT_CPYTHON_ADVICE
                            : "the program also maps much memory itself (--space mmap shows where, and frag "
                              "how much is resident)");
}

/* Older blocks are in the RSS of an attached process, so only its rise can be held against the new ones. */
static void add_rise_outside_malloc(ht_caveats *caveats, const char *name, const ht_catalog *catalog,
                                    uint64_t peak_bytes)
{
    if (!catalog->process.attached || !catalog->rss.count)
        return;
    const ht_rss_sample *first = catalog->rss.items, *last = first + catalog->rss.count - 1;
    uint64_t rise = catalog->peak_rss - ht_min(catalog->peak_rss, ht_program_rss(first));
    uint64_t file_rise = last->file_bytes - ht_min(last->file_bytes, first->file_bytes);
    bool cpython = runs_cpython(catalog);
    if (ht_is_outside_malloc(&(ht_process){0}, peak_bytes, rise, file_rise, cpython))
        ht_caveat_add(caveats, "outside_malloc",
                      "%s: RSS rose by %s, but malloc's new blocks explain at most %s; %s", name,
                      ht_bytes(rise).text, ht_bytes(peak_bytes).text,
                      cpython ? HT_CPYTHON_ADVICE : "--space mmap shows what the program has mapped itself");
}

/* An address that is handed out twice proves what the attach's search could only suspect. */
static void add_stored_pointer(ht_caveats *caveats, const char *name, const ht_process *process,
                               uint64_t missed_frees)
{
    if (process->attached && missed_frees)
        ht_caveat_add(
            caveats, "stored_pointer",
            "%s missed at least %s free%s, probably through a pointer to free that was stored before the "
            "attach: what seems live, growing or lost may have been freed; to be sure, use heaptrace run",
            name, ht_count(missed_frees).text, ht_plural(missed_frees));
    else if (process->has_stored_pointer)
        ht_caveat_add(
            caveats, "stored_pointer",
            "%s lacks any calls through a pointer to malloc or free that the program had stored before the "
            "attach, so a leak may be false or unseen; to be sure, use heaptrace run",
            name);
}

void ht_caveats_of_trace(ht_caveats *caveats, const char *name, const ht_catalog *catalog,
                         const ht_totals *totals, bool replaced)
{
    const ht_process *process = &catalog->process;
    ht_log_note notes[HT_LOG_NOTES_MAX];
    for (size_t i = 0, count = ht_log_notes(&catalog->log, notes); i < count; i++) {
        ht_caveat_add(caveats, notes[i].kind, "%s: %s", name, notes[i].text);
        free(notes[i].text);
    }
    add_incomplete(caveats, name, catalog, totals->events);
    if (process->sample_bytes)
        ht_caveat_add(caveats, "sampled",
                      "%s is sampled, at one block for every %s allocated: its figures are estimates, ± is "
                      "one standard error, a level heap's peak reads several errors high, and a site with "
                      "less than that size may be missing",
                      name, ht_bytes(process->sample_bytes).text);
    if (process->attached)
        ht_caveat_add(caveats, "attached",
                      "%s begins while its program was running: older blocks are unknown, so peaks, live "
                      "bytes and heap sizes count only what was allocated since",
                      name);
    else if (totals->unknown_frees)
        ht_caveat_add(caveats, "unknown_frees",
                      "%s frees %s block%s that it never saw allocated%s, so sizes may be too small", name,
                      ht_count(totals->unknown_frees).text, ht_plural(totals->unknown_frees),
                      process->forked ? " (a forked child inherits its parent's)" : "");
    add_stored_pointer(caveats, name, process, totals->missed_frees);
    if (catalog->unseen_allocator)
        ht_caveat_add(
            caveats, "unseen_allocator",
            "%s: the program has an allocator whose calls cannot be seen, as in a dlmopen namespace", name);
    if (!replaced)
        add_no_exit(caveats, name, catalog);
    uint64_t peak_bytes = ht_most_behind(totals->peak_bytes, process->sample_bytes);
    add_outside_malloc(caveats, name, catalog, peak_bytes);
    add_rise_outside_malloc(caveats, name, catalog, peak_bytes);
}

/* A process that did not exit left no closing figures. A large trace has recent ones. */
static uint64_t peak_of(const ht_run_member *member)
{
    ht_error error = {0};
    ht_trace *trace = member->hint_is_final || member->file_size > LARGEST_FILE_READ_FOR_PEAK
                          ? NULL
                          : ht_trace_open(member->path, NULL, &error);
    while (trace && ht_trace_next(trace, &error))
        continue;
    uint64_t peak = trace ? ht_trace_ledger(trace)->totals.peak_bytes : member->peak_hint;
    ht_trace_close(trace);
    return peak;
}

void ht_caveats_of_run(ht_caveats *caveats, const ht_run_index *run, bool by_choice)
{
    const ht_run_member *members = run->members.items, *largest = NULL;
    size_t others = 0;
    uint64_t largest_peak = 0;
    for (size_t i = 0; i < run->members.count; i++) {
        uint64_t peak = members[i].chosen ? 0 : peak_of(&members[i]);
        others += !members[i].chosen;
        if (!members[i].chosen && (!largest || peak > largest_peak)) {
            largest = &members[i];
            largest_peak = peak;
        }
    }
    char words[1024];
    ht_text text = ht_text_in(words, sizeof words);
    const ht_run_member *own = &members[run->own], *last = &members[ht_run_last_image(run, run->own)];
    bool goes_on = own->chosen && !last->chosen;
    if (goes_on)
        ht_text_printf(&text, "%s ends with an exec, and the program went on in %s; ", own->path, last->path);
    if (goes_on && others == 1)
        ht_text_printf(&text, "that one");
    else if (largest)
        ht_text_printf(&text, "this leaves out %s other trace%s of the run; %s%s", ht_count(others).text,
                       ht_plural(others), others > 1 ? "the largest, " : "", largest->path);
    if (largest)
        ht_text_printf(&text, "%s is %s with a peak of %s%s", others > 1 ? "," : "", largest->program,
                       ht_bytes(largest_peak).text,
                       by_choice ? "" : " (report, leaks, check and diff take --all)");
    if (run->unreadable)
        ht_text_printf(&text, "%s%zu trace%s beside %s cannot be read, and may belong to its run",
                       largest ? "; " : "", run->unreadable, ht_plural(run->unreadable), own->path);
    if (run->lost_child)
        ht_text_printf(&text, "%sa child process in the run of %s could not be traced",
                       text.length ? "; " : "", own->path);
    if (text.length)
        ht_caveat_add(caveats, "other_processes", "%s", words);
}
