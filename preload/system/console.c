#include "preload/system/console.h"

#include <errno.h>
#include <signal.h>

#include "preload/system/descriptor.h"
#include "preload/system/kernel.h"

static ht_descriptor original;
static ht_descriptor copy;

void ht_console_open(void)
{
    original = ht_descriptor_watch(STDERR_FILENO);
}

void ht_console_keep(void)
{
    if (!copy.known && ht_descriptor_intact(&original))
        copy = ht_descriptor_copy(STDERR_FILENO);
}

static void write_out(void *unused, const char *bytes, size_t length)
{
    (void)unused;
    const ht_descriptor *out = ht_descriptor_intact(&copy) ? &copy : &original;
    if (!ht_descriptor_intact(out))
        return;
    bool had_pipe_signal = ht_signal_pending(SIGPIPE);
    bool had_size_signal = ht_signal_pending(SIGXFSZ);
    for (unsigned round = 0; length && round < HT_FULL_PATIENCE;) {
        long written = syscall(SYS_write, out->fd, bytes, length);
        if (written > 0) {
            bytes += written;
            length -= (size_t)written;
        } else if (errno == EAGAIN || errno == EINTR) {
            ht_pause(round++);
        } else {
            if (errno == EPIPE && !had_pipe_signal)
                ht_signal_discard(SIGPIPE);
            else if (errno == EFBIG && !had_size_signal)
                ht_signal_discard(SIGXFSZ);
            return;
        }
    }
}

ht_text *ht_console(void)
{
    static char bytes[4096];
    static ht_text text;
    text = ht_text_to(bytes, sizeof bytes, write_out, NULL);
    return &text;
}

void ht_console_line(const char *before, const char *name, const char *after)
{
    ht_text *text = ht_console();
    ht_text_printf(text, "heaptrace: %s", before);
    ht_text_add_escaped(text, name);
    ht_text_printf(text, "%s\n", after);
    ht_text_flush(text);
}
