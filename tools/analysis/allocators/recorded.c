#include "tools/analysis/allocators/recorded.h"

#include <gnu/lib-names.h>
#include <stdlib.h>
#include <string.h>

#include "core/trace/allocator_settings.h"
#include "tools/support/strings.h"

/* A replay may be off by these shares of the peak, and these bytes besides. */
enum { PEAK_PERCENT = 10, END_PERCENT = 15, SLACK_BYTES = 4 << 20, DOUBT_PARTS = 4 };

/* What a thread may have on its stack, where that was not measured. */
enum { STACK_BYTES = 64 << 10 };

static const char *file_name(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

/* A module is in a trace only if a stack has it, as the allocator's own calls and C++ operators bring about.
 */
static const char *guess_library(const ht_catalog *catalog)
{
    static const char *const starts[] = {"libjemalloc", "libmimalloc", "libtcmalloc"};
    for (size_t module = 0; module < catalog->modules.count; module++) {
        const char *name = file_name(catalog->modules.items[module].path);
        for (size_t i = 0; i < HT_COUNT(starts); i++)
            if (strncmp(name, starts[i], strlen(starts[i])) == 0)
                return name;
    }
    return LIBC_SO;
}

/* A trace may be a stranger's, so no setting of its may name a file or have a profile written. */
static bool is_harmless(const char *text)
{
    return !strchr(text, '/') && !strcasestr(text, "prof") && !strcasestr(text, "file") &&
           !strcasestr(text, "path") && !strstr(text, "MALLOC_TRACE");
}

/* `*list` is NULL at first. */
static void append(char **list, const char *separator, const char *prefix, const char *item)
{
    char *longer = ht_format("%s%s%s%s", *list ? *list : "", *list ? separator : "", prefix, item);
    free(*list);
    *list = longer;
}

/* Two variables are lists, whose options are judged one by one. */
static void add_setting(ht_recorded *recorded, char *given)
{
    *HT_PUSH(recorded->given) = given;
    const char *separator = ht_starts_with(given, "MALLOC_CONF=")      ? ","
                            : ht_starts_with(given, "GLIBC_TUNABLES=") ? ":"
                                                                       : "";
    size_t name_length = *separator ? strcspn(given, "=") + 1 : 0;
    bool is_cut = strlen(given) == HT_NAME_PIECE_SIZE * HT_NAME_PIECES_MAX;
    char *name = ht_format("%.*s", (int)name_length, given), *options = ht_copy(given + name_length),
         *kept = NULL;
    char *variable = ht_format("%.*s", (int)strcspn(given, "="), given);
    for (char *rest = options, *option; (option = strsep(&rest, separator));) {
        if (is_cut && !rest)
            append(&recorded->unused, ", ", *separator ? "the end of the overlong " : "the overlong ",
                   variable);
        else if (is_harmless(option))
            append(&kept, separator, kept ? "" : name, option);
        else
            append(&recorded->unused, ", ", name, option);
    }
    if (kept)
        *HT_PUSH(recorded->settings) = kept;
    free(options);
    free(name);
    free(variable);
}

static void read_notes(ht_recorded *recorded, const ht_catalog *catalog)
{
    for (size_t i = 0; i < catalog->notes.count; i++) {
        const ht_placed_note *placed = &catalog->notes.items[i];
        if (!placed->name)
            continue;
        if (placed->note.kind == HT_NOTE_ALLOCATOR) {
            recorded->library = file_name(placed->name);
            recorded->has_thread_ends = placed->note.values[1] & HT_ALLOCATOR_THREAD_ENDS;
            if (placed->note.values[1] & HT_ALLOCATOR_MORE_SETTINGS)
                append(&recorded->unused, ", ", "", "the variables that found no room in the trace");
        } else if (placed->note.kind == HT_NOTE_ALLOCATOR_SETTING && ht_is_allocator_setting(placed->name)) {
            add_setting(recorded, placed->name);
        }
    }
    recorded->is_guessed = !recorded->library;
    if (recorded->is_guessed)
        recorded->library = guess_library(catalog);
}

static uint64_t less(uint64_t bytes, uint64_t part)
{
    return bytes - ht_min(bytes, part);
}

static uint64_t bytes_beside_heap(const ht_residency *snapshot)
{
    uint64_t bytes = 0;
    for (const ht_resident_area *area = snapshot->areas.items;
         area < snapshot->areas.items + snapshot->areas.count; area++)
        bytes += area->kind == HT_AREA_STACK || area->kind == HT_AREA_DATA ? area->resident_bytes
                                                                           : area->mapped_bytes;
    return bytes;
}

/* The anonymous memory that is not the allocator's, going by the residency snapshots before and after a time.
 * `next` moves on to the first snapshot after it. */
static ht_rss_bounds rest_between_snapshots(const ht_catalog *catalog, uint64_t time_ms, size_t *next)
{
    const ht_residency *snapshots = catalog->residency.items;
    while (*next < catalog->residency.count && snapshots[*next].time_ms <= time_ms)
        ++*next;
    uint64_t before = *next ? bytes_beside_heap(&snapshots[*next - 1]) : 0;
    uint64_t after = *next < catalog->residency.count ? bytes_beside_heap(&snapshots[*next]) : before;
    return (ht_rss_bounds){ht_min(before, after), ht_max(before, after)};
}

/* The first sample has what the loader has written to, and what a forked child has inherited. */
static ht_rss_bounds rest_without_snapshots(const ht_catalog *catalog)
{
    const ht_space_figures *mapped = ht_space_list_find(&catalog->spaces, HT_MMAP_SPACE);
    return (ht_rss_bounds){0, ht_anonymous_rss(catalog->rss.items) + (mapped ? mapped->peak_bytes : 0)};
}

static void read_samples(ht_recorded *recorded, const ht_pass *pass)
{
    const ht_catalog *catalog = pass->catalog;
    for (size_t i = 0, snapshot = 0; i < catalog->rss.count; i++) {
        const ht_rss_sample *sample = &catalog->rss.items[i];
        ht_rss_bounds rest = catalog->residency.count
                                 ? rest_between_snapshots(catalog, sample->time_ms, &snapshot)
                                 : rest_without_snapshots(catalog);
        uint64_t bytes = ht_anonymous_rss(sample);
        bool spiked = i == 0 || sample->peak_bytes > sample[-1].peak_bytes;
        *HT_PUSH(recorded->samples) = (ht_heap_sample){
            .event = sample->event,
            .idle_until_ms = sample->event == pass->whole.events ? sample->time_ms : 0,
            .heap = {less(bytes, rest.most), less(bytes, rest.least)},
            .spike = spiked ? less(sample->peak_bytes, sample->file_bytes + rest.least) : 0,
        };
    }
}

static const char *obstacle(const ht_pass *pass)
{
    const ht_catalog *catalog = pass->catalog;
    if (!catalog->recorded)
        return "it is no recording";
    if (catalog->space)
        return "these calls were not malloc's";
    if (catalog->rss.count == 0)
        return "it has no samples of RSS";
    if (pass->narrowed || pass->to < pass->whole.events)
        return "only some of its calls are replayed";
    if (catalog->process.attached)
        return "its RSS has blocks from before the recording";
    return NULL;
}

ht_recorded ht_recorded_of(const ht_pass *pass)
{
    ht_recorded recorded = {.why_no_samples = obstacle(pass)};
    if (pass->catalog->recorded)
        read_notes(&recorded, pass->catalog);
    if (pass->catalog->space)
        recorded.library = NULL;
    if (!recorded.why_no_samples)
        read_samples(&recorded, pass);
    return recorded;
}

void ht_recorded_release(ht_recorded *recorded)
{
    for (size_t i = 0; i < recorded->settings.count; i++)
        free(recorded->settings.items[i]);
    free(recorded->settings.items);
    free(recorded->given.items);
    free(recorded->unused);
    free(recorded->samples.items);
}

/* Where RSS rises to a sample and has fallen by the next, it may have gone on rising for a while. */
static ht_rss_bounds recorded_peak(const ht_recorded *recorded)
{
    const ht_heap_sample *samples = recorded->samples.items;
    ht_rss_bounds peak = {0};
    for (size_t i = 0; i < recorded->samples.count; i++) {
        ht_rss_bounds now = samples[i].heap;
        if (i > 0 && i + 1 < recorded->samples.count && samples[i + 1].heap.most < now.most)
            now.most += less(now.most, samples[i - 1].heap.most);
        peak = (ht_rss_bounds){ht_max(peak.least, now.least),
                               ht_max(peak.most, ht_max(now.most, samples[i].spike))};
    }
    return peak;
}

static bool lie_apart(ht_rss_bounds a, ht_rss_bounds b, uint64_t tolerance)
{
    return ht_max(less(a.least, b.most), less(b.least, a.most)) > tolerance + SLACK_BYTES;
}

/* For a trace without snapshots. */
static const char *doubt_about(const ht_recorded *recorded, bool forked, ht_rss_bounds peak,
                               uint64_t replayed_peak)
{
    uint64_t margin = replayed_peak / DOUBT_PARTS + SLACK_BYTES;
    for (size_t i = 0; i < recorded->samples.count; i++)
        if (recorded->samples.items[i].heap.most > replayed_peak + margin)
            return forked ? "its RSS has memory that it inherited by fork, which the replay lacks"
                          : "only heaptrace run can tell the heap's RSS from the program's own";
    return peak.most + margin < replayed_peak ? "no sample of its RSS shows so high a peak" : NULL;
}

/* Samples miss a short peak, so they need to show only what the replay held for longer. But the collector,
 * which takes the snapshots, also reads the kernel's mark of the peak. */
ht_rss_match ht_recorded_match(const ht_recorded *recorded, const ht_pass *pass, uint64_t threads,
                               const ht_replayed_rss *replayed)
{
    const ht_catalog *catalog = pass->catalog;
    const ht_heap_sample *last = &recorded->samples.items[recorded->samples.count - 1];
    ht_rss_bounds peak = recorded_peak(recorded), end = last->heap;
    ht_rss_match match = {.recorded = peak.least, .replayed = replayed->peak};
    uint64_t held = catalog->residency.count && catalog->clean_exit ? replayed->peak : replayed->held;
    uint64_t percent = ht_max(peak.least, held) / 100;
    uint64_t stacks = catalog->residency.count ? 0 : threads * STACK_BYTES;
    peak.least = less(peak.least, stacks);
    end.least = less(end.least, stacks);
    match.differs = lie_apart(peak, (ht_rss_bounds){held, replayed->peak}, percent * PEAK_PERCENT);
    uint64_t replayed_end = replayed->at_last_sample;
    if (!match.differs && catalog->clean_exit && last->event == pass->whole.events &&
        lie_apart(end, (ht_rss_bounds){replayed_end, replayed_end}, percent * END_PERCENT))
        return (ht_rss_match){
            .differs = true, .at_end = true, .recorded = last->heap.least, .replayed = replayed_end};
    if (!match.differs && !catalog->residency.count)
        match.doubt = doubt_about(recorded, catalog->process.forked, peak, replayed->peak);
    return match;
}
