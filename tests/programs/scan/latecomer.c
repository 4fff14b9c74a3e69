/* Prints its pid. For each line of input it keeps blocks that only an older block points to, loses 1,000
 * bytes, and answers. */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

void **older;

/* NOLINTBEGIN(clang-analyzer-unix.Malloc) */
static void *work(void *unused)
{
    older[0] = calloc(1, 300);
    older[1] = realloc(older[1], 5000);
    return calloc(1, 1024) ? unused : NULL;
}
/* NOLINTEND(clang-analyzer-unix.Malloc) */

int main(void)
{
    older = calloc(2, sizeof *older);
    older[1] = calloc(1, 10);
    setvbuf(stdout, NULL, _IOLBF, 0);
    printf("%d\n", getpid());
    for (char line[64]; read(STDIN_FILENO, line, sizeof line) > 0; puts("alive")) {
        pthread_t thread;
        pthread_create(&thread, NULL, work, NULL);
        pthread_join(thread, NULL);
    }
}
