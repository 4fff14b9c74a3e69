#include "tools/cli/dispatch.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/base/version.h"
#include "tools/cli/args.h"
#include "tools/cli/help.h"
#include "tools/support/progress.h"
#include "tools/support/terminal.h"

/* A file that we open must not become a standard stream that was closed. The stand-in fails every use,
 * as the closed descriptor would, and no other program inherits it. */
static void hold_closed_streams(void)
{
    for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; stream++)
        if (fcntl(stream, F_GETFD) < 0)
            (void)open("/dev/null", (stream == STDIN_FILENO ? O_WRONLY : O_RDONLY) | O_CLOEXEC);
}

/* A closed pipe ends the work at once, whatever we inherited; a file size limit is a failed write. */
static void set_write_signals(void)
{
    sigset_t closed_pipe;
    sigemptyset(&closed_pipe);
    sigaddset(&closed_pipe, SIGPIPE);
    signal(SIGPIPE, SIG_DFL);
    sigprocmask(SIG_UNBLOCK, &closed_pipe, NULL);
    signal(SIGXFSZ, SIG_IGN);
}

static const ht_command *find_command(const ht_command *const commands[], const char *name, ht_error *error)
{
    ht_suggestion nearest = {.typed = name};
    for (; *commands; commands++) {
        if (strcmp((*commands)->name, name) == 0)
            return *commands;
        ht_suggestion_consider(&nearest, (*commands)->name);
    }
    ht_suggestion_consider(&nearest, "help");
    ht_suggestion_consider(&nearest, "--help");
    ht_suggestion_consider(&nearest, "--version");
    if (nearest.best)
        ht_error_set(error, "\"%s\" is not a command; did you mean %s?", name, nearest.best);
    else if (name[0] == '-')
        ht_error_set(error, "a command must come before %s; see heaptrace --help", name);
    else
        ht_error_set(
            error, "\"%s\" is not a command; to record a program use heaptrace run, or see heaptrace --help",
            name);
    return NULL;
}

/* Files are also sought where they were traced, so a mistyped folder would go unnoticed. */
static bool check_sysroot(const ht_args *args, ht_error *error)
{
    const char *folder = ht_args_value(args, "sysroot");
    struct stat status;
    if (folder && stat(folder, &status) != 0)
        return ht_fail(error, "--sysroot: %s: %s", folder, strerror(errno));
    return !folder || S_ISDIR(status.st_mode) ||
           ht_fail(error, "--sysroot: %s is not a folder; give the one that holds it", folder);
}

static int run_command(const ht_command *command, char *const words[], ht_error *error)
{
    ht_args args;
    int status = HT_EXIT_DONE;
    if (!ht_args_parse(&args, command, words, error)) {
        status = HT_EXIT_BAD_INPUT;
    } else if (ht_args_has(&args, "help")) {
        ht_help_command(command);
    } else if (check_sysroot(&args, error)) {
        if (!ht_command_starts_program(command))
            set_write_signals();
        status = command->run(&args, error);
    }
    ht_args_release(&args);
    return status;
}

static bool asks_for_help(const char *word)
{
    return strcmp(word, "help") == 0 || strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0;
}

static void show_help(const ht_command *const commands[], const char *topic, ht_error *error)
{
    const ht_command *command;
    if (!topic || asks_for_help(topic))
        ht_help_tool(commands);
    else if (strcmp(topic, "--man") == 0)
        ht_manual_print(commands);
    else if (strcmp(topic, "--completion") == 0)
        ht_completion_print(commands);
    else if ((command = find_command(commands, topic, error)))
        ht_help_command(command);
}

static int run_words(const ht_command *const commands[], char *const words[], ht_error *error)
{
    const ht_command *command;
    if (!words[0])
        ht_error_set(error, "no command given; start with heaptrace run PROGRAM, or see heaptrace --help");
    else if (asks_for_help(words[0]))
        show_help(commands, words[1], error);
    else if (strcmp(words[0], "--version") == 0)
        puts("heaptrace " HT_VERSION);
    else if ((command = find_command(commands, words[0], error)))
        return run_command(command, words + 1, error);
    return HT_EXIT_DONE;
}

static void finish_output(ht_error *error)
{
    int cause = fflush(stdout) == 0 ? 0 : errno;
    if (!ferror(stdout) || cause == EPIPE || ht_failed(error))
        return;
    ht_error_set(error, "standard output: %s; the output is incomplete",
                 cause ? strerror(cause) : "a write failed");
}

int ht_dispatch(const ht_command *const commands[], int argc, char **argv)
{
    hold_closed_streams();
    ht_error error = {0};
    int status = run_words(commands, argv + (argc > 0), &error);
    ht_progress_clear();
    finish_output(&error);
    if (!ht_failed(&error))
        return status;
    ht_print(stderr, HT_PLAIN, "heaptrace: %s\n", error.message);
    return HT_EXIT_BAD_INPUT;
}
