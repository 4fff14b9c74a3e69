#include "tools/run/traces.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/base/syscalls.h"
#include "core/trace/payloads.h"
#include "tools/analysis/replay.h"
#include "tools/input/run_index.h"
#include "tools/support/child.h"
#include "tools/support/output_file.h"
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

static void add_trace(ht_run_traces *traces, const char *path, bool measure)
{
    ht_run_trace found = {.order = traces->count};
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOFOLLOW);
    if (fd >= 0 && ht_peek_process(fd, &found.peek)) {
        found.path = ht_copy(path);
        ht_peek_end(fd, &found.peek);
        if (measure && ht_peek_is_final(fd, &found.peek))
            found.figures = found.peek.checkpoint;
        else if (measure)
            replay_for_figures(&found);
        *HT_PUSH(*traces) = found;
    } else {
        ht_region_release(&found.peek.first.memory);
    }
    ht_close(fd);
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
    ht_run_index index = ht_run_index_as_written(from_current_folder(run->first_path), run->id);
    ht_run_traces traces = {0};
    for (size_t i = 0; i < index.members.count; i++)
        add_trace(&traces, index.members.items[i].path, measure);
    ht_run_index_release(&index);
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

void ht_run_trace_add_ending(ht_run_trace *trace, ht_ending ending)
{
    ht_file_status *file = &trace->peek.file;
    int fd = file->running || file->damaged ? -1 : open(trace->path, O_RDWR | O_CLOEXEC | O_NOFOLLOW);
    if (fd < 0)
        return;
    uint8_t payload[3 * HT_NUMBER_SIZE_MAX];
    ht_error ignored;
    if (!trace->peek.last[HT_CHUNK_ENDING] &&
        ht_chunk_append(fd, file, HT_CHUNK_ENDING, payload,
                        (size_t)(ht_put_ending(payload, &ending) - payload)))
        ht_file_status_read(fd, file, &ignored);
    close(fd);
}

typedef enum { COMPRESSED, FAILED, NO_ZSTD } outcome;

static outcome run_zstd(const char *path, int output, ht_error *error)
{
    int input = open(path, O_RDONLY | O_CLOEXEC);
    pid_t zstd =
        input < 0 ? -1
                  : ht_child_start((const char *[]){"zstd", "-q", "-c", NULL}, input, output, HT_CHILD_NULL);
    int cause = errno;
    if (input >= 0)
        close(input);
    if (zstd < 0) {
        ht_error_set(error, "%s", strerror(cause));
        return input >= 0 && cause == ENOENT ? NO_ZSTD : FAILED;
    }
    int status = ht_child_wait(zstd);
    if (status != 0)
        ht_error_set(error, "zstd ended with status %d", status);
    else if (fsync(output) != 0)
        ht_error_set(error, "%s", strerror(errno));
    return ht_failed(error) ? FAILED : COMPRESSED;
}

static outcome compress(const char *path, const char *compressed, ht_error *error)
{
    ht_output_file file;
    if (!ht_keep_previous_trace(compressed, error) || !ht_output_open(&file, compressed, error))
        return FAILED;
    outcome result = run_zstd(path, fileno(file.out), error);
    if (result != COMPRESSED) {
        ht_output_discard(&file);
        return result;
    }
    if (!ht_output_commit(&file, error))
        return FAILED;
    unlink(path);
    return COMPRESSED;
}

void ht_run_traces_compress(ht_run_traces *traces)
{
    for (ht_run_trace *trace = traces->items; trace && trace < traces->items + traces->count; trace++) {
        if (trace->peek.file.running) {
            ht_warn("%s stays uncompressed: its process is still running", trace->path);
            continue;
        }
        ht_error error = {0};
        char *compressed = ht_format("%s.zst", trace->path);
        outcome result = compress(trace->path, compressed, &error);
        if (result == COMPRESSED) {
            free(trace->path);
            trace->path = compressed;
            continue;
        }
        free(compressed);
        if (result == NO_ZSTD) {
            ht_warn("nothing was compressed: zstd is not installed (Debian package zstd)");
            return;
        }
        ht_warn("%s stays uncompressed: %s", trace->path, error.message);
    }
}
