#include "tools/output/watch/screen.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

#include "core/base/macros.h"

/* The alternate screen, no cursor and no wrapping; and back. */
#define TAKE_OVER "\033[?1049h\033[?25l\033[?7l"
#define GIVE_BACK "\033[?7h\033[?25h\033[?1049l"

static const int caught_signals[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGTSTP, SIGCONT, SIGWINCH};

static int keyboard = -1; /* not standard input, which may be the trace */
static struct termios usual_modes;
static bool taken;
static volatile sig_atomic_t quit_signal, suspending, stale;

static void note_signal(int number)
{
    if (number == SIGTSTP)
        suspending = true;
    else if (number == SIGWINCH || number == SIGCONT)
        stale = true;
    else
        quit_signal = number;
}

static void take_over(void)
{
    if (keyboard >= 0) {
        struct termios modes = usual_modes;
        modes.c_lflag &= ~(tcflag_t)(ICANON | ECHO);
        modes.c_cc[VMIN] = 1;
        modes.c_cc[VTIME] = 0;
        tcsetattr(keyboard, TCSANOW, &modes);
    }
    fputs(TAKE_OVER, stdout);
    fflush(stdout);
    taken = true;
}

static void give_back(void)
{
    if (!taken)
        return;
    taken = false;
    fputs(GIVE_BACK, stdout);
    fflush(stdout);
    if (keyboard >= 0)
        tcsetattr(keyboard, TCSAFLUSH, &usual_modes);
}

static void handle_signals(void (*handler)(int))
{
    struct sigaction action = {.sa_handler = handler, .sa_flags = SA_RESTART};
    for (size_t i = 0; i < HT_COUNT(caught_signals); i++)
        sigaction(caught_signals[i], &action, NULL);
}

void ht_screen_enter(void)
{
    static char frame[1 << 16];
    setvbuf(stdout, frame, _IOFBF, sizeof frame);
    keyboard = open("/dev/tty", O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (keyboard >= 0 && tcgetattr(keyboard, &usual_modes) != 0) {
        close(keyboard);
        keyboard = -1;
    }
    handle_signals(note_signal);
    atexit(give_back);
    take_over();
}

void ht_screen_leave(void)
{
    give_back();
    handle_signals(SIG_DFL);
    if (quit_signal && quit_signal != SIGINT)
        raise(quit_signal);
}

ht_screen_size ht_screen_measure(void)
{
    struct winsize size = {0};
    ioctl(STDOUT_FILENO, TIOCGWINSZ, &size);
    return (ht_screen_size){size.ws_col ? size.ws_col : 80, size.ws_row ? size.ws_row : 24};
}

/* Mode 2026 holds the display still, in terminals that know it. */
void ht_screen_begin_frame(void)
{
    fputs("\033[?2026h\033[H\033[J", stdout);
}

void ht_screen_end_frame(void)
{
    fputs("\033[?2026l", stdout);
    fflush(stdout);
}

static void suspend(void)
{
    suspending = false;
    give_back();
    handle_signals(SIG_DFL);
    raise(SIGTSTP);
    handle_signals(note_signal);
    take_over();
    stale = true;
}

int ht_screen_wait(int ms)
{
    struct pollfd keys = {.fd = keyboard, .events = POLLIN};
    unsigned char key = 0;
    if (poll(&keys, 1, quit_signal || suspending || stale ? 0 : ms) > 0 && read(keyboard, &key, 1) != 1 &&
        keys.revents & (POLLHUP | POLLERR))
        return HT_SCREEN_QUIT;
    if (quit_signal)
        return HT_SCREEN_QUIT;
    if (suspending)
        suspend();
    if (key || !stale)
        return key;
    stale = false;
    return HT_SCREEN_STALE;
}
