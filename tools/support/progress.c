#include "tools/support/progress.h"

#include <unistd.h>

#include "tools/support/clock.h"
#include "tools/support/terminal.h"

enum { QUIET_MS = 1000, REDRAW_MS = 100, BAR_CELLS = 24, LONGEST_LINE = 120 };

static uint64_t next_draw_ms; /* 0 until the work starts */
static bool showing;

/* A background job must not draw over the prompt. */
static bool may_draw(void)
{
    return ht_terminal_takes_codes(stderr) && tcgetpgrp(STDERR_FILENO) == getpgrp();
}

static void draw(const char *activity, uint64_t done, uint64_t total)
{
    char line[LONGEST_LINE];
    /* A line that wrapped could not be erased. */
    ht_text text = ht_text_in(line, ht_max(2, ht_min(sizeof line, ht_terminal_width(stderr))));
    if (total) {
        unsigned percent = done < total ? (unsigned)(100 * (double)done / (double)total) : 100;
        unsigned filled = percent * BAR_CELLS / 100;
        ht_text_printf(&text, "[");
        for (unsigned cell = 0; cell < BAR_CELLS; cell++)
            ht_text_add(&text, cell < filled ? "#" : ".", 1);
        ht_text_printf(&text, "] %3u%% ", percent);
    }
    ht_text_add_escaped(&text, activity);
    fprintf(stderr, "\r%s%s\033[K\r", line, total || text.length + 4 > text.capacity ? "" : "...");
    showing = true;
}

void ht_progress_show(const char *activity, uint64_t done, uint64_t total)
{
    uint64_t now = ht_now_ms(CLOCK_MONOTONIC_COARSE);
    if (!next_draw_ms)
        next_draw_ms = now + QUIET_MS;
    if (now < next_draw_ms)
        return;
    next_draw_ms = now + REDRAW_MS;
    if (may_draw())
        draw(activity, done, total);
}

void ht_progress_clear(void)
{
    if (!showing)
        return;
    fputs("\r\033[K", stderr);
    showing = false;
}

void ht_progress_make_way(FILE *out)
{
    if (showing && isatty(fileno(out)))
        ht_progress_clear();
}
