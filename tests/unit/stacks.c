/* stacks DEPTH: threads take seeded paths through frames of every shape. Each captured stack must equal
 * backtrace()'s, and equal stacks must have one id. There are enough paths to fill the cache many times. */
#include <alloca.h>
#include <execinfo.h>
#include <pthread.h>

#include "core/base/map.h"
#include "preload/stacks/stacks.h"
#include "tests/unit/check.h"

#define FRAME __attribute__((noinline))

enum { THREADS = 4, ROUNDS = 5000, REPEATS = 3, FRAMES_MAX = 1 << 22, LONGEST_PATH = 300 };

typedef struct {
    uint64_t seed;
    unsigned left;
} path;

static ht_stacks *stacks;
static uint32_t depth;
static ht_frame frames[FRAMES_MAX];
static uint32_t frame_count = HT_FIRST_FRAME, module_count;
static ht_map defined;

static void define_module(void *context, const ht_module *module, const ht_module_origin *origin)
{
    static char path[PATH_MAX];
    ht_procfs_module_path("/proc/self", origin, path);
    (void)context;
    CHECK(path[0] == '/' && module->start < module->end);
    module_count++;
}

static void define_frame(void *context, const ht_frame *frame, uint32_t id)
{
    CHECK(id == frame_count);
    (void)context;
    CHECK(frame_count < FRAMES_MAX && frame->caller < frame_count);
    CHECK(frame->module != HT_NO_MODULE && frame->module <= module_count);
    uint64_t key = frame->address + frame->caller * HT_GOLDEN;
    CHECK(ht_map_find(&defined, key) == HT_NO_ID && ht_map_add(&defined, key) != HT_NO_ID);
    frames[frame_count++] = *frame;
}

static FRAME unsigned hook(void)
{
    void *expected[LONGEST_PATH * 3];
    uint32_t frame, count = (uint32_t)backtrace(expected, HT_COUNT(expected)), at = 0;
    while (expected[at] != __builtin_return_address(0))
        CHECK(++at < count);
    CHECK(ht_stacks_capture(stacks, __builtin_frame_address(0), &frame));
    for (uint32_t end = (uint32_t)ht_min(count, at + depth); at < end; at++, frame = frames[frame].caller)
        CHECK(frame >= HT_FIRST_FRAME && frames[frame].address == (uintptr_t)expected[at]);
    CHECK(frame == (at < count ? HT_STACK_LIMITED : HT_STACK_ENTRY));
    return at;
}

static unsigned follow(path rest);

static unsigned follow_with(volatile char *local, path rest)
{
    *local = 1;
    return follow(rest) + (unsigned)*local;
}

static FRAME unsigned plain(path rest)
{
    return 3 * follow(rest) + rest.left;
}

/* Its two calls differ in nothing but the return address. */
static FRAME unsigned forked(path rest)
{
    volatile unsigned result;
    if (rest.seed & 1)
        result = follow(rest) ^ 5;
    else
        result = follow((path){rest.seed + 1, rest.left}) + 7;
    return result;
}

static FRAME unsigned large(path rest)
{
    char local[9000];
    return follow_with(local, rest);
}

static FRAME unsigned variable(path rest)
{
    return follow_with(alloca(1 + rest.seed % 64), rest);
}

static FRAME unsigned realigned(path rest)
{
    _Alignas(64) volatile char local[64] = {1};
    return follow_with(alloca(1 + rest.seed % 64), rest) + follow_with(local, (path){0});
}

static unsigned follow(path rest)
{
    static unsigned (*const shapes[])(path) = {plain, plain, forked, forked, large, variable, realigned};
    if (rest.left-- == 0)
        return rest.seed ? hook() : 0;
    return shapes[random_below(&rest.seed, HT_COUNT(shapes))](rest);
}

static void *wander(void *number)
{
    uint64_t seed = (uintptr_t)number / 2; /* pairs of threads race to add the same stacks */
    for (unsigned round = 0; round < ROUNDS; round++) {
        path taken = {random_next(&seed), 1 + (unsigned)random_below(&seed, round % 50 ? 9 : LONGEST_PATH)};
        for (volatile unsigned repeat = 0; repeat < REPEATS; repeat++)
            follow(taken);
    }
    return NULL;
}

int main(int argc, char **argv)
{
    CHECK(argc == 2);
    depth = (uint32_t)strtoul(argv[1], NULL, 10);
    defined = ht_map_of(sizeof(uint64_t));
    stacks = ht_stacks_create(depth, (ht_stacks_listener){define_module, define_frame, NULL});
    CHECK(stacks);
    pthread_t threads[THREADS];
    for (uintptr_t i = 0; i < THREADS; i++)
        CHECK(pthread_create(&threads[i], NULL, wander, (void *)i) == 0);
    wander(NULL);
    for (size_t i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    return 0;
}
