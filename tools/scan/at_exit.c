#include "tools/scan/at_exit.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "core/base/syscalls.h"
#include "tools/scan/scan.h"
#include "tools/support/descriptors.h"
#include "tools/support/terminal.h"

enum { SERVE_EVERY_MS = 1, PIECE_SIZE = 32 << 10 };

/* It opens the trace afresh: a copy of the writer's descriptor would share its lock, and so not see it. */
static _Noreturn void be_scanner(int trace, const char *path, int output)
{
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    char *reopened = ht_format("/proc/self/fd/%d", trace);
    ht_let_go_of_descriptors(output, trace);
    ht_scan_bytes bytes;
    ht_error error = {0};
    if (!ht_scan_trace(reopened, &bytes, &error))
        ht_warn("%s: %s", path, error.message);
    FILE *out = fdopen(output, "w");
    bool sent = out && fwrite(bytes.items, 1, bytes.count, out) == bytes.count && fclose(out) == 0;
    _exit(sent ? EXIT_SUCCESS : EXIT_FAILURE);
}

static void collect(int input, ht_scan_bytes *bytes, void (*serve)(void *context), void *context)
{
    for (ssize_t size = -1; size != 0; serve(context)) {
        if (poll(&(struct pollfd){input, POLLIN, 0}, 1, SERVE_EVERY_MS) <= 0)
            continue;
        size_t used = bytes->count;
        *HT_AT(*bytes, used + PIECE_SIZE) = 0;
        size = read(input, bytes->items + used, PIECE_SIZE);
        bytes->count = used + (size > 0 ? (size_t)size : 0);
    }
}

static bool succeeded(pid_t scanner)
{
    int status = 0;
    pid_t ended;
    while ((ended = waitpid(scanner, &status, 0)) < 0 && errno == EINTR)
        continue;
    return ended == scanner && status == 0;
}

void ht_scan_at_exit(ht_writer *writer, int trace, const char *path, void (*serve)(void *context),
                     void *context)
{
    signal(SIGCHLD, SIG_DFL);
    int ends[2] = {-1, -1};
    pid_t scanner = pipe2(ends, O_CLOEXEC) == 0 ? fork() : -1;
    if (scanner == 0)
        be_scanner(trace, path, ends[1]);
    ht_close(ends[1]);
    ht_scan_bytes bytes = {0};
    if (scanner > 0)
        collect(ends[0], &bytes, serve, context);
    ht_close(ends[0]);
    if (scanner < 0 || !succeeded(scanner)) {
        const char *failure = "the scanner was killed or could not start; memory may have run out";
        ht_warn("%s: %s", path, failure);
        free(bytes.items);
        bytes = ht_scan_encode_failure(failure);
    }
    for (size_t at = 0; at < bytes.count; at += PIECE_SIZE)
        ht_writer_add_scan(writer, bytes.items + at, ht_min(bytes.count - at, PIECE_SIZE));
    free(bytes.items);
}
