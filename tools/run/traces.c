#include "tools/run/traces.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/trace/payloads.h"
#include "tools/analysis/replay.h"
#include "tools/support/terminal.h"

/* The slow way, for a process that left no closing figures. */
static void replay_for_figures(ht_run_trace *found)
{
    ht_error error = {0};
    ht_replayer replayer = {0};
    ht_pass *pass = ht_pass_open(found->path, NULL, NULL, &error);
    if (pass && ht_replayer_open(&replayer, &found->peek.process.heap, &error) &&
        ht_pass_run(pass, HT_OBSERVERS(ht_replayer_observer(&replayer)), &error)) {
        found->figures = pass->sample_bytes
                             ? ht_checkpoint_of_estimates(&ht_trace_scales(pass->trace)->estimates)
                             : ht_checkpoint_of(&pass->whole, replayer.mirror);
        found->figures.peak_rss = pass->catalog->peak_rss;
    }
    if (pass)
        ht_caveats_warn(&pass->caveats, "incomplete");
    ht_replayer_close(&replayer);
    ht_pass_close(pass);
    if (ht_failed(&error))
        ht_warn("%s", error.message);
}

static void add_if_of_run(ht_run_traces *traces, char *path, uint64_t run_id, bool measure)
{
    ht_run_trace found = {.path = path};
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOFOLLOW);
    if (fd >= 0 && ht_peek_process(fd, &found.peek) && found.peek.process.run_id == run_id) {
        if (measure && !ht_peek_figures(fd, &found.peek, &found.figures))
            replay_for_figures(&found);
        *HT_PUSH(*traces) = found;
    } else {
        ht_region_release(&found.peek.first.memory);
        free(path);
    }
    if (fd >= 0)
        close(fd);
}

static int larger_first(const void *left, const void *right)
{
    const ht_run_trace *a = left;
    const ht_run_trace *b = right;
    if (a->figures.peak_bytes != b->figures.peak_bytes)
        return a->figures.peak_bytes > b->figures.peak_bytes ? -1 : 1;
    return strcmp(a->path, b->path);
}

static const char *from_current_folder(const char *path)
{
    char *current = getcwd(NULL, 0);
    size_t length = current ? strlen(current) : 0;
    bool below =
        length && strncmp(path, current, length) == 0 && path[length] == '/' && path[length + 1] != '-';
    free(current);
    return below ? path + length + 1 : path;
}

ht_run_traces ht_run_traces_find(const ht_run *run, bool measure)
{
    const char *name = strrchr(run->first_path, '/') + 1;
    size_t stem_length = ht_run_stem_length(run) - (size_t)(name - run->first_path);
    const char *shown = from_current_folder(run->first_path);
    char *prefix = ht_format("%.*s", (int)(name - shown), shown);
    ht_run_traces traces = {0};
    DIR *folder = opendir(*prefix ? prefix : ".");
    for (const struct dirent *entry; folder && (entry = readdir(folder));)
        if (strncmp(entry->d_name, name, stem_length) == 0 && strcmp(entry->d_name, name) != 0)
            add_if_of_run(&traces, ht_format("%s%s", prefix, entry->d_name), run->id, measure);
    add_if_of_run(&traces, ht_copy(shown), run->id, measure);
    if (folder)
        closedir(folder);
    free(prefix);
    if (traces.count)
        qsort(traces.items, traces.count, sizeof *traces.items, larger_first);
    return traces;
}

void ht_run_traces_release(ht_run_traces *traces)
{
    for (size_t i = 0; i < traces->count; i++) {
        free(traces->items[i].path);
        ht_region_release(&traces->items[i].peek.first.memory);
    }
    free(traces->items);
}

/* The names go STEM.htr, STEM.PID.htr, STEM.PID.2.htr and so on. */
bool ht_trace_name_is_later(const char *path, const char *than)
{
    const char *a = basename(path), *b = basename(than);
    return strlen(a) != strlen(b) ? strlen(a) > strlen(b) : strcmp(a, b) > 0;
}

ht_ending ht_run_trace_ending(const ht_run_trace *trace)
{
    ht_ending ending = ht_file_ending(&trace->peek.file);
    int fd = open(trace->path, O_RDONLY | O_CLOEXEC | O_NOFOLLOW);
    if (fd < 0)
        return ending;
    uint64_t size = trace->peek.file.size;
    ht_chunk chunk = {0};
    for (uint64_t at = trace->peek.first.end; ht_chunk_peek(fd, at, size, &chunk) == HT_CHUNK_SOUND;
         at = chunk.end)
        if (chunk.kind == HT_CHUNK_ENDING && ht_chunk_read(fd, at, size, &chunk) == HT_CHUNK_SOUND)
            ht_get_ending(&chunk.payload, &ending);
    ht_region_release(&chunk.memory);
    close(fd);
    return ending;
}

void ht_run_trace_add_ending(ht_run_trace *trace, ht_ending ending)
{
    ht_file_status *file = &trace->peek.file;
    int fd = file->running || file->damaged ? -1 : open(trace->path, O_RDWR | O_CLOEXEC | O_NOFOLLOW);
    if (fd < 0)
        return;
    uint8_t payload[3 * HT_NUMBER_SIZE_MAX];
    ht_error ignored;
    if (!ht_peek_has_chunk(fd, &trace->peek, HT_CHUNK_ENDING) &&
        ht_chunk_append(fd, file, HT_CHUNK_ENDING, payload,
                        (size_t)(ht_put_ending(payload, &ending) - payload)))
        ht_file_status_read(fd, file, &ignored);
    close(fd);
}
