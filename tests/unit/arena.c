/* arena SCENARIO: the shared arena, through its header alone. */
#include <errno.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include <heaptrace/arena.h>

#include "tests/unit/check.h"

enum { SIZE = 1 << 18, PROCESSES = 4, SLOTS = 512, EXCHANGES = 64 };

static void check_dump(heaptrace_arena *arena, const char *rows)
{
    static const char heading[] = "Addr\tSize\tStatus\n";
    char table[300] = "";
    FILE *out = fmemopen(table, sizeof table, "w");
    CHECK(out && heaptrace_arena_dump(arena, out) == 0 && fclose(out) == 0);
    CHECK(strncmp(table, heading, strlen(heading)) == 0 && strcmp(table + strlen(heading), rows) == 0);
}

static void refusals_change_nothing(void)
{
    CHECK(!heaptrace_arena_create(0) && errno == EINVAL);
    CHECK(!heaptrace_arena_create(SIZE_MAX) && errno == EINVAL);
    heaptrace_arena *arena = heaptrace_arena_create(90);
    char *first = heaptrace_arena_alloc(arena, 0, HEAPTRACE_FIRST_FIT);
    char *second = heaptrace_arena_alloc(arena, 17, HEAPTRACE_BEST_FIT);
    CHECK(first && second == first + 16 &&
          heaptrace_arena_alloc(arena, 48, HEAPTRACE_NEXT_FIT) == first + 48);
    CHECK(!heaptrace_arena_alloc(arena, 1, HEAPTRACE_WORST_FIT) && errno == ENOMEM);
    check_dump(arena, "0\t96\tFull\n");
    CHECK(heaptrace_arena_free(arena, first) == 0 && heaptrace_arena_free(arena, NULL) == 0);
    char *foreign[] = {first, second + 1, second + 16, first + 96, first - 16, (char *)&arena};
    for (size_t i = 0; i < HT_COUNT(foreign); i++)
        CHECK((errno = 0, heaptrace_arena_free(arena, foreign[i]) == -1 && errno == EINVAL));
    CHECK(!heaptrace_arena_alloc(arena, SIZE_MAX, HEAPTRACE_FIRST_FIT) && errno == ENOMEM);
    CHECK(!heaptrace_arena_alloc(arena, 1, (heaptrace_policy)4) && errno == EINVAL);
    check_dump(arena, "0\t16\tEmpty\n16\t80\tFull\n");
    heaptrace_arena_destroy(arena);
}

/* Fills all that is free with the smallest blocks, which come in rising order, and counts them. */
static size_t fill_up(heaptrace_arena *arena, char **blocks)
{
    size_t count = 0;
    while ((blocks[count] = heaptrace_arena_alloc(arena, 16, HEAPTRACE_FIRST_FIT)))
        memset(blocks[count++], 0xEE, 16);
    return count;
}

static void holds_the_most_holes(void)
{
    static char *blocks[SIZE / 16 + 1];
    heaptrace_arena *arena = heaptrace_arena_create(SIZE);
    CHECK(fill_up(arena, blocks) == SIZE / 16);
    for (size_t i = SIZE / 16; i; i -= 2)
        CHECK(heaptrace_arena_free(arena, blocks[i - 2]) == 0);
    CHECK(!heaptrace_arena_alloc(arena, 17, HEAPTRACE_BEST_FIT));
    for (size_t i = 1; i < SIZE / 16; i += 2)
        CHECK(blocks[i][0] == (char)0xEE && heaptrace_arena_free(arena, blocks[i]) == 0);
    check_dump(arena, "0\t262144\tEmpty\n");
    heaptrace_arena_destroy(arena);
}

/* A block's first word is a seed, from which its size and its other words follow. */
static size_t words_for(uint64_t seed)
{
    return 1 + seed % 40;
}

static uint64_t *make_block(heaptrace_arena *arena, heaptrace_policy policy, uint64_t seed)
{
    uint64_t *block = heaptrace_arena_alloc(arena, words_for(seed) * sizeof seed, policy);
    CHECK((uintptr_t)block % 16 == 0);
    for (size_t i = 0; block && i < words_for(seed); i++)
        block[i] = seed * (2 * i + 1);
    return block;
}

static void verify_and_free(heaptrace_arena *arena, uint64_t *block)
{
    for (size_t i = 0; block && i < words_for(block[0]); i++)
        CHECK(block[i] == block[0] * (2 * i + 1) && block[0]);
    CHECK(heaptrace_arena_free(arena, block) == 0);
}

static void churn(heaptrace_arena *arena, heaptrace_policy policy, _Atomic(uint64_t *) *exchange)
{
    uint64_t *own[SLOTS] = {0};
    uint64_t seed = (uint64_t)policy << 32;
    for (int step = 0; step < 30000; step++) {
        uint64_t **slot = &own[random_below(&seed, SLOTS)];
        if (step % 4 == 0)
            *slot = atomic_exchange(&exchange[random_below(&seed, EXCHANGES)], *slot);
        verify_and_free(arena, *slot);
        *slot = make_block(arena, policy, random_next(&seed));
    }
    for (size_t i = 0; i < SLOTS; i++)
        verify_and_free(arena, own[i]);
}

static void processes_share(void)
{
    heaptrace_arena *arena = heaptrace_arena_create(SIZE);
    _Atomic(uint64_t *) *exchange =
        heaptrace_arena_alloc(arena, EXCHANGES * sizeof(void *), HEAPTRACE_FIRST_FIT);
    for (size_t i = 0; i < EXCHANGES; i++)
        exchange[i] = NULL;
    for (int policy = 0; policy < PROCESSES; policy++) {
        if (fork() == 0) {
            churn(arena, (heaptrace_policy)policy, exchange);
            heaptrace_arena_destroy(arena);
            _exit(0);
        }
    }
    for (int status, ended = 0; ended < PROCESSES; ended++)
        CHECK(wait(&status) > 0 && status == 0);
    for (size_t i = 0; i < EXCHANGES; i++)
        verify_and_free(arena, exchange[i]);
    CHECK(heaptrace_arena_free(arena, (void *)exchange) == 0);
    check_dump(arena, "0\t262144\tEmpty\n");
    heaptrace_arena_destroy(arena);
}

/* The child does little but call, so it mostly dies holding the lock. It has at most one block. */
static void kill_a_caller(heaptrace_arena *arena, uint64_t seed)
{
    int ready[2];
    CHECK(pipe(ready) == 0);
    pid_t child = fork();
    CHECK(child >= 0);
    if (child == 0) {
        close(ready[1]);
        for (;;)
            heaptrace_arena_free(arena,
                                 heaptrace_arena_alloc(arena, 48, (heaptrace_policy)random_below(&seed, 4)));
    }
    close(ready[1]);
    CHECK(read(ready[0], &(char){0}, 1) == 0);
    close(ready[0]);
    usleep((useconds_t)random_below(&seed, 300));
    int status;
    CHECK(kill(child, SIGKILL) == 0 && waitpid(child, &status, 0) == child && WTERMSIG(status) == SIGKILL);
}

static void deaths_lose_nothing(void)
{
    enum { SMALL = 1 << 16, KEPT = 300 };
    static char *filler[SMALL / 16 + 1];
    for (uint64_t seed = 0, round = 0; round < 60; round++) {
        heaptrace_arena *arena = heaptrace_arena_create(SMALL);
        uint64_t *kept[KEPT];
        size_t free_granules = SMALL / 16;
        for (size_t i = 0; i < KEPT; i++)
            CHECK((kept[i] = make_block(arena, HEAPTRACE_FIRST_FIT, random_next(&seed))));
        for (size_t i = 0; i < KEPT; i += 2) {
            verify_and_free(arena, kept[i]);
            free_granules -= (words_for(kept[i + 1][0]) + 1) / 2;
        }
        kill_a_caller(arena, random_next(&seed));
        size_t count = fill_up(arena, filler);
        CHECK(count == free_granules || count == free_granules - 3);
        for (size_t i = 1; i < KEPT; i += 2)
            verify_and_free(arena, kept[i]);
        for (size_t i = 0; i < count; i++)
            CHECK(heaptrace_arena_free(arena, filler[i]) == 0);
        CHECK(fill_up(arena, filler) == SMALL / 16 - (free_granules - count));
        heaptrace_arena_destroy(arena);
    }
}

int main(int argc, char **argv)
{
    CHECK(argc == 2);
    if (strcmp(argv[1], "refusals") == 0) {
        refusals_change_nothing();
    } else if (strcmp(argv[1], "holes") == 0) {
        holds_the_most_holes();
    } else if (strcmp(argv[1], "share") == 0) {
        processes_share();
    } else {
        CHECK(strcmp(argv[1], "deaths") == 0);
        deaths_lose_nothing();
    }
    return 0;
}
