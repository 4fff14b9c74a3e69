#include "core/library/common.h"

#include <pthread.h>
#include <string.h>

typedef struct {
    FILE *out;
    int failure; /* errno of a write that failed, or 0 */
} stream;

static void write_to(void *context, const char *bytes, size_t length)
{
    stream *to = context;
    if (fwrite(bytes, 1, length, to->out) < length)
        to->failure = errno;
}

int ht_library_print(FILE *out, const char *message, ht_view view, const ht_nodes *nodes)
{
    if (!nodes)
        return ht_refuse(ENOMEM);
    int cancel_state;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    flockfile(out);
    char bytes[512];
    stream to = {.out = out};
    ht_text text = ht_text_to(bytes, sizeof bytes, write_to, &to);
    ht_text_add(&text, message, strlen(message));
    ht_view_print(view, nodes, &text);
    ht_text_flush(&text);
    if (fflush(out) != 0)
        to.failure = errno;
    funlockfile(out);
    pthread_setcancelstate(cancel_state, NULL);
    return to.failure ? ht_refuse(to.failure) : 0;
}
