/* Plays a shell with job control, on a terminal of its own: runs a command in the foreground, types Ctrl-Z
 * at each "z" that it prints and Ctrl-C at each "c", resumes it when it stops, and says what happened. */
#include <fcntl.h>
#include <poll.h>

#include "tests/programs/hazards/hazard.h"

static pid_t start_job(int terminal, char **command)
{
    pid_t job = fork();
    if (job != 0)
        return job;
    signal(SIGTTOU, SIG_IGN);
    CHECK(setpgid(0, 0) == 0 && tcsetpgrp(terminal, getpid()) == 0);
    signal(SIGTTOU, SIG_DFL);
    signal(SIGTSTP, SIG_DFL);
    signal(SIGINT, SIG_DFL);
    dup2(terminal, STDOUT_FILENO);
    execvp(command[0], command);
    _exit(127);
}

int main(int argc, char **argv)
{
    int keyboard = posix_openpt(O_RDWR | O_NOCTTY);
    CHECK(argc > 1 && keyboard >= 0 && unlockpt(keyboard) == 0 && setsid() > 0);
    int terminal = open(ptsname(keyboard), O_RDWR);
    CHECK(terminal >= 0);
    pid_t job = start_job(terminal, argv + 1);
    for (int round = 0, status; round < 1000; round++) {
        char letter = 0;
        if (poll(&(struct pollfd){keyboard, POLLIN, 0}, 1, 20) > 0)
            CHECK(read(keyboard, &letter, 1) == 1);
        if (letter == 'z' || letter == 'c')
            CHECK(write(keyboard, &(char){(char)(letter - 'a' + 1)}, 1) == 1);
        if (waitpid(job, &status, WNOHANG | WUNTRACED) == 0)
            continue;
        if (!WIFSTOPPED(status)) {
            printf(WIFEXITED(status) ? "exit %d\n" : "signal %d\n",
                   WIFEXITED(status) ? WEXITSTATUS(status) : WTERMSIG(status));
            return 0;
        }
        printf("stopped, ");
        kill(-job, SIGCONT);
    }
    kill(-job, SIGKILL);
    puts("hung");
    return 1;
}
