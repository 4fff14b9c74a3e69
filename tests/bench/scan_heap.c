/* scan_heap BLOCKS: builds a random search tree, and loses one block in a hundred. Under LeakSanitizer it
 * prints how many milliseconds a check takes. Otherwise it prints "ready", and at the end of its input the
 * longest time for which it did not run. */
#include <poll.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

int __lsan_do_recoverable_leak_check(void) __attribute__((weak)); /* NOLINT */

typedef struct node {
    struct node *children[2];
    uint64_t key;
} node;

node *root;
void *volatile sink;

static double now_ms(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec * 1e3 + (double)now.tv_nsec / 1e6;
}

static void build(long blocks)
{
    uint64_t key = 1;
    for (long i = 0; i < blocks; i++) {
        key = key * 6364136223846793005U + 1442695040888963407U;
        node *added = sink = calloc(1, sizeof *added + (key >> 59)), **place = &root;
        added->key = key;
        while (*place)
            place = &(*place)->children[key > (*place)->key];
        *place = i % 100 ? added : NULL;
    }
}

int main(int count, char **arguments)
{
    build(strtol(arguments[count - 1], NULL, 10));
    double longest = 0, last = now_ms();
    if (__lsan_do_recoverable_leak_check) {
        __lsan_do_recoverable_leak_check();
        longest = now_ms() - last;
    } else {
        puts("ready");
        fflush(stdout);
        while (poll(&(struct pollfd){.events = POLLIN}, 1, 1) <= 0) {
            double now = now_ms();
            longest = now - last > longest ? now - last : longest;
            last = now;
        }
    }
    printf("%.1f\n", longest);
    return 0;
}
