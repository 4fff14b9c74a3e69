#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tools/run/traces.h"
#include "tools/support/child.h"
#include "tools/support/output_file.h"
#include "tools/support/terminal.h"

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
