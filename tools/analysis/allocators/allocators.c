#include "tools/analysis/allocators/allocators.h"

#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "core/base/units.h"
#include "core/trace/allocator_settings.h"
#include "tools/analysis/allocators/library.h"
#include "tools/analysis/allocators/player.h"
#include "tools/support/memory.h"
#include "tools/support/progress.h"

typedef struct {
    uint64_t bytes;    /* UINT64_MAX if nothing is known */
    const char *limit; /* completes "only 2 GiB ...", such as "is available on this machine" */
} memory_limit;

/* The rest of the file's first line that starts with `label`, or NULL. The caller frees it. */
static char *read_after(const char *path, const char *label)
{
    FILE *file = fopen(path, "re");
    if (!file)
        return NULL;
    char line[4096], *rest = NULL;
    while (!rest && fgets(line, sizeof line, file)) {
        line[strcspn(line, "\n")] = '\0';
        if (strncmp(line, label, strlen(label)) == 0)
            rest = ht_copy(line + strlen(label));
    }
    fclose(file);
    return rest;
}

static uint64_t read_number(const char *path, const char *label, uint64_t unit)
{
    char *text = read_after(path, label), *end = text;
    uint64_t number = text ? strtoull(text, &end, 10) : 0;
    bool found = end != text;
    free(text);
    return found ? number * unit : UINT64_MAX;
}

/* Any ancestor's limit binds too. */
static uint64_t control_group_limit(void)
{
    uint64_t limit = read_number("/sys/fs/cgroup/memory/memory.limit_in_bytes", "", 1);
    char *group = read_after("/proc/self/cgroup", "0::");
    for (char *end = group ? strchr(group, '\0') : NULL; end; end = strrchr(group, '/')) {
        *end = '\0';
        char *path = ht_format("/sys/fs/cgroup%s/memory.max", group);
        limit = ht_min(limit, read_number(path, "", 1));
        free(path);
    }
    free(group);
    return limit;
}

static uint64_t process_limit(unsigned resource)
{
    struct rlimit limit;
    return getrlimit(resource, &limit) || limit.rlim_cur == RLIM_INFINITY ? UINT64_MAX : limit.rlim_cur;
}

/* The least of what the kernel calls available, the control group's limit and the process's own limits. */
static memory_limit available_memory(void)
{
    const memory_limit rooms[] = {
        {read_number("/proc/meminfo", "MemAvailable:", 1024), "is available on this machine"},
        {control_group_limit(), "is allowed by the control group"},
        {process_limit(RLIMIT_AS), "is allowed by ulimit -v"},
        {process_limit(RLIMIT_DATA), "is allowed by ulimit -d"},
    };
    memory_limit least = rooms[0];
    for (size_t i = 1; i < HT_COUNT(rooms); i++)
        if (rooms[i].bytes < least.bytes)
            least = rooms[i];
    return least;
}

static bool has_one_processor(void)
{
    cpu_set_t processors;
    return sched_getaffinity(0, sizeof processors, &processors) == 0 && CPU_COUNT(&processors) == 1;
}

/* Figures that differ by less than this share of the peak, or than these bytes, are as good as equal. */
enum { RSS_NOISE_SHARE = 20, RSS_NOISE_BYTES = 1 << 20 };

/* A program with more threads than this has hardly kept them all. */
enum { STAYING_THREADS_MAX = 1024 };

typedef struct {
    ht_pass *pass;
    ht_allocator_comparison *comparison;
    ht_library *libraries; /* one for each result */
    ht_workload workload;
    ht_recorded recorded;
    bool threads_stay;
    enum { ONE_REPLAY, THREADS_MAY_STAY, ENDS_MAY_RACE } second_replay;

    ht_library spare;   /* the recorded allocator, if the user has not named it */
    ht_library control; /* that allocator as it was recorded: a copy of one of the others, or all zeroes */
    ht_workload_header control_result;
} comparer;

static bool check_room(const ht_workload *workload, const ht_pass *pass, ht_error *error)
{
    uint64_t peak = pass->ledger->totals.peak_bytes, own = ht_player_own_bytes(&workload->header);
    uint64_t needed = ht_min(peak, UINT64_MAX - own) + own;
    memory_limit room = available_memory();
    if (needed > room.bytes)
        return ht_fail(error,
                       "%s: a real replay needs at least %s of memory, but only %s %s; without --allocator, "
                       "compare only simulates",
                       pass->name, ht_bytes(needed).text, ht_bytes(room.bytes).text, room.limit);
    return true;
}

static char *describe_recorded(const ht_recorded *recorded)
{
    const char *known = ht_library_known_name(recorded->library);
    char *text = ht_copy(known ? known : recorded->library);
    for (size_t i = 0; i < recorded->settings.count; i++) {
        char *longer = ht_format("%s %s%s", text, i ? "" : "with ", recorded->settings.items[i]);
        free(text);
        text = longer;
    }
    return text;
}

/* The trace's own path is never preloaded: it may be a stranger's. The workload is still empty. */
static void find_control(comparer *self)
{
    ht_allocator_comparison *comparison = self->comparison;
    const ht_recorded *recorded = &self->recorded;
    comparison->recorded_allocator = recorded->library ? describe_recorded(recorded) : NULL;
    if (recorded->why_no_samples) {
        comparison->why_unchecked = ht_copy(recorded->why_no_samples);
        return;
    }
    const ht_library *found = NULL;
    for (size_t i = 0; i < comparison->results.count && !found; i++)
        found = ht_library_is(&self->libraries[i], recorded->library) ? &self->libraries[i] : NULL;
    const char *known = ht_library_known_name(recorded->library);
    if (!found && known && ht_library_find(&self->spare, known, &self->workload, &(ht_error){0}))
        found = &self->spare;
    if (found)
        self->control = (ht_library){
            .name = known ? known : found->name, .preload = found->preload, .as_recorded = recorded};
    else if (known)
        comparison->why_unchecked = ht_format("it was recorded under %s, which is not installed", known);
    else
        comparison->why_unchecked =
            ht_format("it was recorded under %s; add that library's path to --allocator", recorded->library);
}

static bool play_control(comparer *self, ht_error *error)
{
    if (!ht_workload_record(&self->workload, self->pass, &self->recorded, self->threads_stay, error))
        return false;
    if (!self->control.preload)
        return true;
    if (!ht_library_play(&self->control, &self->workload, &self->control_result, error))
        return false;
    self->comparison->match = ht_recorded_match(
        &self->recorded, self->pass, self->workload.header.worker_slots, &self->control_result.anonymous);
    return true;
}

static bool lacks_thread_ends(const comparer *self)
{
    return !self->recorded.has_thread_ends && self->workload.threads.count > 1;
}

/* Without threads' ends there are two plain guesses, and the recorded RSS can tell them apart. */
static bool record_and_check(comparer *self, ht_error *error)
{
    const ht_rss_match *match = &self->comparison->match;
    if (!play_control(self, error))
        return false;
    if (!match->differs || match->replayed > match->recorded || !lacks_thread_ends(self) ||
        self->workload.threads.count > STAYING_THREADS_MAX)
        return true;
    self->threads_stay = true;
    if (!play_control(self, error))
        return false;
    self->threads_stay = !match->differs;
    return self->threads_stay || play_control(self, error);
}

static bool environment_has_only(const ht_allocator_settings *settings)
{
    size_t same = 0;
    for (char **entry = environ; entry && *entry; entry++)
        if (ht_is_allocator_setting(*entry) &&
            (same == settings->count || strcmp(*entry, settings->items[same++]) != 0))
            return false;
    return same == settings->count;
}

static bool play_all(comparer *self, ht_error *error)
{
    for (size_t i = 0; i < self->comparison->results.count; i++) {
        const ht_library *library = &self->libraries[i];
        ht_workload_header played = self->control_result;
        bool is_control = library->preload == self->control.preload && !library->tuning.arenas &&
                          !library->tuning.trims && environment_has_only(&self->recorded.settings);
        if (!is_control && !ht_library_play(library, &self->workload, &played, error))
            return false;
        ht_allocator_result *result = &self->comparison->results.items[i];
        result->peak_rss = result->other_peak_rss = played.peak_rss;
        result->final_rss = played.final_rss;
        result->seconds = (double)played.nanoseconds / 1e9;
    }
    return true;
}

/* Sets the workload up for the second replay, if there is one that the recorded RSS does not rule out. */
static bool find_second_replay(comparer *self, ht_error *error)
{
    ht_workload *workload = &self->workload;
    if (workload->header.races != HT_RACES_NONE) {
        workload->header.races = HT_RACES_ALL;
        self->second_replay = ENDS_MAY_RACE;
    } else if (lacks_thread_ends(self) && !self->threads_stay &&
               workload->threads.count <= STAYING_THREADS_MAX) {
        ht_workload_header played;
        if (!ht_workload_record(workload, self->pass, &self->recorded, true, error) ||
            (self->control.preload && !ht_library_play(&self->control, workload, &played, error)))
            return false;
        if (!self->control.preload ||
            !ht_recorded_match(&self->recorded, self->pass, workload->header.worker_slots, &played.anonymous)
                 .differs)
            self->second_replay = THREADS_MAY_STAY;
    }
    return true;
}

static bool play_second_replay(comparer *self, ht_error *error)
{
    if (!find_second_replay(self, error))
        return false;
    for (size_t i = 0; self->second_replay != ONE_REPLAY && i < self->comparison->results.count; i++) {
        ht_workload_header played;
        if (!ht_library_play(&self->libraries[i], &self->workload, &played, error))
            return false;
        self->comparison->results.items[i].other_peak_rss = played.peak_rss;
    }
    return true;
}

static bool is_clearly_above(uint64_t bytes, uint64_t other)
{
    return bytes >= other + ht_max(bytes / RSS_NOISE_SHARE, RSS_NOISE_BYTES);
}

/* The replay of races is itself a race, which a busy machine can spoil. So it does not clear mimalloc, which
 * has been seen to need 1.6 times its row. */
static bool is_prone_to_races(const comparer *self, size_t row)
{
    return self->second_replay == ENDS_MAY_RACE && ht_library_is(&self->libraries[row], "libmimalloc.so");
}

/* "74 MiB under glibc, 80 MiB under mimalloc" for those that the second replay raises, or NULL. The caller
 * frees it. */
static char *describe_raised(const comparer *self)
{
    const ht_allocator_comparison *comparison = self->comparison;
    char *text = NULL;
    for (size_t i = 0; i < comparison->results.count; i++) {
        const ht_allocator_result *result = &comparison->results.items[i];
        if (!is_clearly_above(result->other_peak_rss, result->peak_rss) && !is_prone_to_races(self, i))
            continue;
        char *longer =
            ht_format("%s%s%s under %s", text ? text : "", text ? ", " : "",
                      ht_bytes(ht_max(result->peak_rss, result->other_peak_rss)).text, result->allocator);
        free(text);
        text = longer;
    }
    return text;
}

static bool misses_races(const comparer *self)
{
    return self->second_replay == ENDS_MAY_RACE && has_one_processor();
}

static void add_thread_caveat(const comparer *self)
{
    ht_pass *pass = self->pass;
    char *raised = describe_raised(self);
    if (misses_races(self))
        ht_caveat_add(&pass->caveats, "threads_race",
                      "%s has threads that end while others run, which one processor cannot replay; a peak "
                      "may be higher than its row",
                      pass->name);
    else if (raised && self->second_replay == ENDS_MAY_RACE)
        ht_caveat_add(
            &pass->caveats, "threads_race",
            "%s has threads that end while others run, and how often depends on the allocator and the "
            "load; if all do, the peak is at least %s",
            pass->name, raised);
    else if (raised)
        ht_caveat_add(
            &pass->caveats, "no_thread_ends",
            "%s does not say when its threads ended, so each ends after its last call; if they idled "
            "instead, the peak is %s",
            pass->name, raised);
    else if (lacks_thread_ends(self) && (self->recorded.library || self->second_replay == ONE_REPLAY))
        ht_caveat_add(&pass->caveats, "no_thread_ends", "%s does not say when its threads ended, so %s",
                      pass->name,
                      self->threads_stay ? "all are kept to the end, which fits its RSS"
                                         : "each ends after its last call");
    free(raised);
}

/* Whether the program was tuned, and a row bears its allocator's name without being tuned alike. */
static bool misses_recorded_settings(const comparer *self)
{
    const ht_recorded *recorded = &self->recorded;
    if (!recorded->library || recorded->settings.count == 0 || environment_has_only(&recorded->settings) ||
        environment_has_only(&recorded->given))
        return false;
    for (size_t i = 0; i < self->comparison->results.count; i++)
        if (ht_library_is(&self->libraries[i], self->recorded.library))
            return true;
    return false;
}

static const char *likely_cause(const comparer *self)
{
    const ht_rss_match *match = &self->comparison->match;
    if (match->replayed > match->recorded)
        return "the program may leave blocks untouched, or give pages back in a way that is not recorded";
    if (self->workload.header.races != HT_RACES_NONE)
        return "its threads end while others run, which a replay repeats only roughly";
    return "the program may have memory that is not malloc's, or tune its allocator in a way that is not "
           "recorded";
}

static void add_caveats(const comparer *self)
{
    ht_pass *pass = self->pass;
    const ht_rss_match *match = &self->comparison->match;
    add_thread_caveat(self);
    if (self->recorded.library && self->recorded.unused &&
        (self->control.preload || !environment_has_only(&self->recorded.given)))
        ht_caveat_add(&pass->caveats, "unused_settings",
                      "%s was recorded with settings that could write files or are not whole, so they are "
                      "not taken from it: %s",
                      pass->name, self->recorded.unused);
    if (misses_recorded_settings(self) && !self->control.preload)
        ht_caveat_add(&pass->caveats, "other_settings",
                      "%s was recorded under %s; the rows have this command's environment instead",
                      pass->name, self->comparison->recorded_allocator);
    else if (misses_recorded_settings(self))
        ht_caveat_add(
            &pass->caveats, "other_settings",
            "%s was recorded under %s, which peaks at %s; the rows have this command's environment instead",
            pass->name, self->comparison->recorded_allocator, ht_bytes(self->control_result.peak_rss).text);
    if (match->differs)
        ht_caveat_add(
            &pass->caveats, "replay_differs",
            "%s was %srecorded under %s, where its heap had %s resident at the %s, but that allocator's "
            "replay has %s; %s",
            pass->name, self->recorded.is_guessed ? "presumably " : "", self->comparison->recorded_allocator,
            ht_bytes(match->recorded).text, match->at_end ? "end" : "peak", ht_bytes(match->replayed).text,
            likely_cause(self));
}

/* By the second replay, or by what the program has already. */
static bool may_be_beaten(const comparer *self, const ht_allocator_result *winner)
{
    uint64_t most = ht_max(winner->peak_rss, winner->other_peak_rss);
    if (is_prone_to_races(self, (size_t)(winner - self->comparison->results.items)))
        most = ht_max(most, 2 * winner->peak_rss);
    for (size_t i = 0; i < self->comparison->results.count; i++) {
        const ht_allocator_result *rival = &self->comparison->results.items[i];
        /* Threads stay under every allocator or under none, but each allocator has its own races. */
        bool beats = self->second_replay == ENDS_MAY_RACE
                         ? is_clearly_above(most, ht_min(rival->peak_rss, rival->other_peak_rss))
                         : is_clearly_above(winner->other_peak_rss, rival->other_peak_rss);
        if (rival != winner && beats)
            return true;
    }
    if (misses_races(self))
        return true;
    return self->control.preload && misses_recorded_settings(self) &&
           is_clearly_above(winner->peak_rss, self->control_result.peak_rss);
}

static void choose(const comparer *self)
{
    ht_allocator_comparison *comparison = self->comparison;
    const ht_allocator_result *first = comparison->results.items;
    const ht_allocator_result *low = first, *high = first, *low_final = first, *high_final = first;
    for (const ht_allocator_result *result = first; result < first + comparison->results.count; result++) {
        low = result->peak_rss < low->peak_rss ? result : low;
        high = result->peak_rss > high->peak_rss ? result : high;
        low_final = result->final_rss < low_final->final_rss ? result : low_final;
        high_final = result->final_rss > high_final->final_rss ? result : high_final;
    }
    comparison->is_undecided = comparison->results.count > 1 && may_be_beaten(self, low);
    if (comparison->is_undecided)
        return;
    for (ht_allocator_result *result = comparison->results.items; result < first + comparison->results.count;
         result++)
        result->ties = result != low &&
                       !is_clearly_above(ht_max(result->peak_rss, result->other_peak_rss), low->peak_rss);
    uint64_t noise = ht_max(high->peak_rss / RSS_NOISE_SHARE, RSS_NOISE_BYTES);
    if (high->peak_rss - low->peak_rss >= noise) {
        comparison->lowest_peak = low;
        comparison->highest_peak = high;
    }
    /* What may raise an allocator's peak may raise its end too. */
    if (high_final->final_rss - low_final->final_rss >= noise &&
        !is_prone_to_races(self, (size_t)(low_final - first)) &&
        !is_clearly_above(low_final->other_peak_rss, low_final->peak_rss)) {
        comparison->lowest_final = low_final;
        comparison->highest_final = high_final;
    }
}

static bool compare(comparer *self, ht_error *error)
{
    ht_allocator_comparison *comparison = self->comparison;
    for (size_t i = 0; i < comparison->results.count; i++)
        if (!ht_library_find(&self->libraries[i], comparison->results.items[i].allocator, &self->workload,
                             error))
            return false;
    if (!ht_workload_survey(&self->workload, self->pass, error) ||
        !check_room(&self->workload, self->pass, error))
        return false;
    self->recorded = ht_recorded_of(self->pass);
    find_control(self);
    if (!record_and_check(self, error) || !play_all(self, error) ||
        (!comparison->match.differs && !play_second_replay(self, error)))
        return false;
    if (comparison->match.doubt)
        comparison->why_unchecked = ht_copy(comparison->match.doubt);
    add_caveats(self);
    if (!comparison->match.differs)
        choose(self);
    return true;
}

bool ht_allocators_compare(ht_pass *pass, ht_allocator_comparison *comparison, ht_error *error)
{
    comparer self = {.pass = pass, .comparison = comparison};
    if (!ht_workload_create(&self.workload, error))
        return false;
    self.libraries = ht_alloc(comparison->results.count, sizeof *self.libraries);
    bool compared = compare(&self, error);
    ht_progress_clear();
    for (size_t i = 0; i < comparison->results.count; i++)
        ht_library_release(&self.libraries[i]);
    free(self.libraries);
    ht_library_release(&self.spare);
    ht_recorded_release(&self.recorded);
    ht_workload_release(&self.workload);
    return compared;
}

void ht_allocators_release(ht_allocator_comparison *comparison)
{
    for (size_t i = 0; i < comparison->results.count; i++)
        free(comparison->results.items[i].allocator);
    free(comparison->results.items);
    free(comparison->recorded_allocator);
    free(comparison->why_unchecked);
}
