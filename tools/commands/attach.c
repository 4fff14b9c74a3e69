#include <errno.h>
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/signalfd.h>

#include "core/base/syscalls.h"
#include "core/base/units.h"
#include "tools/attach/attach.h"
#include "tools/cli/command.h"
#include "tools/output/run.h"
#include "tools/run/function_names.h"
#include "tools/run/launch.h"
#include "tools/support/clock.h"
#include "tools/support/terminal.h"

enum { SECONDS_MAX = 1000000000 };

static const ht_flag flags[] = {
    {"output", "FILE", "the trace; %e is the program, %p its pid (default heaptrace.%e.%p.htr)", 'o'},
    {"seconds", "N", "let go after this long (default: at Ctrl-C, or when the process ends)", 0},
    {"sample", "SIZE", "record one block for every SIZE bytes allocated, on average (default: every call)",
     0},
    {"stacks", "N", "frames kept for each call; 0 keeps none (default 128)", 0},
    {0},
};

static bool read_settings(const ht_args *args, ht_settings *settings, ht_error *error)
{
    if (!ht_settings_read(NULL, settings, error))
        return false;
    for (const ht_setting_name *name = ht_setting_names; name->flag; name++) {
        bool is_ours = false;
        for (const ht_flag *flag = flags; flag->name; flag++)
            is_ours |= strcmp(flag->name, name->flag) == 0;
        const char *given = is_ours ? ht_args_value(args, name->flag) : NULL;
        const char *value = given || !is_ours ? given : ht_environment_value(environ, name->variable);
        if (value && !ht_settings_set(settings, name->flag, value, error))
            return ht_fail(error, "%s%s: %s", given ? "--" : "", given ? name->flag : name->variable,
                           error->message);
    }
    return true;
}

static bool read_duration(const ht_args *args, uint64_t *ms, ht_error *error)
{
    const char *text = ht_args_value(args, "seconds");
    *ms = UINT64_MAX;
    if (!text)
        return true;
    char *end = NULL;
    double seconds = strspn(text, "0123456789.") == strlen(text) ? strtod(text, &end) : 0;
    *ms = (uint64_t)((seconds < SECONDS_MAX ? seconds : SECONDS_MAX) * 1000);
    return (seconds > 0 && end && !*end) ||
           ht_fail(error, "--seconds: \"%s\" is not a number of seconds above 0, such as 30 or 0.5", text);
}

static bool read_pid(const char *text, pid_t *pid, ht_error *error)
{
    uint64_t number = 0;
    bool valid = !text[strspn(text, "0123456789")] && ht_parse_number(text, &number) && number > 0 &&
                 number <= INT_MAX;
    *pid = valid ? (pid_t)number : 0;
    return valid || ht_fail(error, "\"%s\" is not a process ID; pidof NAME prints that of a program", text);
}

/* Under nohup a hang-up is ignored. A script's background job ignores SIGINT too, but may be sent it. */
static sigset_t ending_signals(void)
{
    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, SIGINT);
    sigaddset(&set, SIGTERM);
    struct sigaction hang_up;
    if (sigaction(SIGHUP, NULL, &hang_up) == 0 && hang_up.sa_handler != SIG_IGN)
        sigaddset(&set, SIGHUP);
    return set;
}

/* The collector's link becomes readable when it has nothing more to record. */
static void await_end(const ht_attachment *attachment, uint64_t duration_ms)
{
    sigset_t ending = ending_signals(), all;
    sigprocmask(SIG_SETMASK, &ending, &all);
    struct pollfd polled[] = {{attachment->collector.link, POLLIN, 0},
                              {signalfd(-1, &ending, SFD_CLOEXEC), POLLIN, 0}};
    for (uint64_t start_ms = ht_now_ms(CLOCK_MONOTONIC), spent = 0; spent < duration_ms;
         spent = ht_now_ms(CLOCK_MONOTONIC) - start_ms)
        if (poll(polled, HT_COUNT(polled), (int)ht_min(duration_ms - spent, INT_MAX)) > 0)
            break;
    sigprocmask(SIG_SETMASK, &all, NULL);
    while (sigtimedwait(&ending, NULL, &(struct timespec){0}) > 0)
        continue;
    ht_close(polled[1].fd);
}

static void announce(const ht_run *run, uint64_t duration_ms)
{
    ht_run_traces traces = ht_run_traces_find(run, false);
    if (traces.count && strcmp(basename(traces.items->path), basename(run->first_path)) != 0)
        ht_launch_warn_of_name(run, traces.items->path);
    if (traces.count)
        ht_attach_print_start(traces.items, duration_ms);
    ht_run_traces_release(&traces);
}

static void finish(const ht_attachment *attachment, ht_error *error)
{
    ht_run_traces traces = ht_run_traces_find(&attachment->run, true);
    if (traces.count) {
        ht_keep_function_names(traces.items, &attachment->files.paths);
        const ht_peek *peek = &traces.items->peek;
        ht_attach_print_end(&traces, peek->ending.cause ? peek->ending : ht_file_ending(&peek->file));
    } else {
        ht_error_set(error, "%s was removed while it was being written", attachment->run.first_path);
    }
    ht_run_traces_release(&traces);
}

static int attach(const ht_args *args, ht_error *error)
{
    ht_settings settings;
    uint64_t duration_ms;
    pid_t pid;
    if (!read_pid(ht_args_operands(args)[0], &pid, error) || !read_settings(args, &settings, error) ||
        !read_duration(args, &duration_ms, error))
        return HT_EXIT_BAD_INPUT;
    /* Not even Ctrl-Z may stop us while we hold one of the process's threads. */
    sigset_t all, inherited;
    sigfillset(&all);
    sigprocmask(SIG_SETMASK, &all, &inherited);
    signal(SIGPIPE, SIG_IGN);
    ht_attachment attachment;
    if (ht_attach(&attachment, pid, &settings, error)) {
        announce(&attachment.run, duration_ms);
        await_end(&attachment, duration_ms);
        ht_detach(&attachment);
        /* Whoever has asked us to end wants the summary. A further Ctrl-C cuts that short. */
        while (sigtimedwait(&all, NULL, &(struct timespec){0}) > 0)
            continue;
        sigprocmask(SIG_SETMASK, &inherited, NULL);
        finish(&attachment, error);
    }
    ht_attachment_close(&attachment);
    return HT_EXIT_DONE;
}

const ht_command ht_attach_command = {
    .name = "attach",
    .operands = "PID",
    .summary = "record the heap of a process that is already running",
    .description =
        "Has one of the process's threads load libheaptrace.so, and records until the time is up, Ctrl-C or "
        "the process's end. Then it lets go, and the process runs as before. It waits for a moment at which "
        "that is safe, and changes nothing if none comes. Blocks from before the start are unknown, and "
        "children are not recorded. It needs x86-64 and the right to ptrace the process.",
    .examples = "heaptrace attach 4242 --seconds 60 -o server.htr\n"
                "# Record for days, at little cost\n"
                "heaptrace attach 4242 --sample 512K -o server.htr\n",
    .flags = {flags},
    .run = attach,
};
