/* library SCENARIO: the public heap, through its header alone. */
#include <errno.h>
#include <pthread.h>
#include <string.h>

#include <heaptrace/heap.h>

#include "tests/unit/check.h"

#define CHECK_REFUSED(call, code) CHECK((errno = 0, (call) == -1 && errno == (code)))

enum { THREADS = 16, CALLS = 300, HEAP_SIZE = 400 };

static void check_list(heaptrace_heap *heap, const char *expected)
{
    char list[200] = "";
    FILE *out = fmemopen(list, sizeof list, "w");
    CHECK(out && heaptrace_heap_print(heap, out) == 0 && fclose(out) == 0);
    CHECK(strcmp(list, expected) == 0);
}

static void refusals_change_nothing(void)
{
    CHECK(!heaptrace_heap_create(0) && errno == EINVAL);
    CHECK(!heaptrace_heap_create(UINT64_MAX) && errno == EINVAL);
    heaptrace_heap *heap = heaptrace_heap_create(100);
    CHECK(heaptrace_heap_malloc(heap, 1, 10) == 0 && heaptrace_heap_malloc(heap, 2, 0) == 10);
    CHECK_REFUSED(heaptrace_heap_malloc(heap, -1, 10), EINVAL);
    CHECK_REFUSED(heaptrace_heap_malloc(NULL, 1, 10), EINVAL);
    CHECK_REFUSED(heaptrace_heap_malloc(heap, 1, 90), ENOSPC);
    CHECK_REFUSED(heaptrace_heap_malloc(heap, 1, UINT64_MAX - 5), ENOSPC);
    CHECK_REFUSED(heaptrace_heap_free(heap, 2, 0), ENOENT);
    CHECK_REFUSED(heaptrace_heap_free(heap, 1, 5), ENOENT);
    CHECK_REFUSED(heaptrace_heap_free(heap, -1, 11), EINVAL);
    CHECK_REFUSED(heaptrace_heap_free(heap, 1, -1), EINVAL);
    CHECK_REFUSED(heaptrace_heap_trim(heap, 1, 10), ENOENT);
    CHECK_REFUSED(heaptrace_heap_trim(heap, 2, INT64_MAX), ENOENT);
    CHECK_REFUSED(heaptrace_heap_set_policy(heap, (heaptrace_policy)4), EINVAL);
    check_list(heap, "[1][10][0]---[2][1][10]---[-1][89][11]\n");

    FILE *full = fopen("/dev/full", "w");
    CHECK_REFUSED(heaptrace_heap_print(heap, full), ENOSPC);
    fclose(full);
    heaptrace_heap_destroy(heap);
    heaptrace_heap_destroy(NULL);
}

static void blocks_follow_the_policy(void)
{
    heaptrace_heap *heap = heaptrace_heap_create(100);
    CHECK(heaptrace_heap_malloc(heap, 1, 30) == 0 && heaptrace_heap_malloc(heap, 2, 30) == 30);
    CHECK(heaptrace_heap_malloc(heap, 3, 5) == 60);
    CHECK(heaptrace_heap_trim(heap, 1, 10) == 0 && heaptrace_heap_trim(heap, 2, 50) == 0);
    CHECK(heaptrace_heap_set_policy(heap, HEAPTRACE_BEST_FIT) == 0 &&
          heaptrace_heap_malloc(heap, 4, 2) == 50);
    CHECK(heaptrace_heap_set_policy(heap, HEAPTRACE_NEXT_FIT) == 0 &&
          heaptrace_heap_malloc(heap, 5, 2) == 52);
    CHECK(heaptrace_heap_set_policy(heap, HEAPTRACE_WORST_FIT) == 0 &&
          heaptrace_heap_malloc(heap, 6, 2) == 65);
    CHECK(heaptrace_heap_free(heap, 4, 50) == 0 && heaptrace_heap_free(heap, 2, 30) == 0);
    check_list(
        heap,
        "[1][10][0]---[-1][42][10]---[5][2][52]---[-1][6][54]---[3][5][60]---[6][2][65]---[-1][33][67]\n");
    heaptrace_heap_destroy(heap);
}

/* A thread's next call depends only on its seed and on what its own calls returned. */
typedef struct {
    heaptrace_heap *heap;
    int id;
    uint64_t seed;
    int64_t held[4]; /* indexes + 1 */
} caller;

static void call_once(caller *self)
{
    int64_t *held = &self->held[random_below(&self->seed, HT_COUNT(self->held))];
    uint64_t number = random_below(&self->seed, 24);
    if (!*held)
        *held = heaptrace_heap_malloc(self->heap, self->id, number) + 1;
    else if (number < 6)
        heaptrace_heap_trim(self->heap, self->id, *held + (int64_t)number);
    else
        *held = (heaptrace_heap_free(self->heap, self->id, *held - 1), 0);
}

static pthread_barrier_t start_line;

static void *call_often(void *self)
{
    pthread_barrier_wait(&start_line);
    for (int call = 0; call < CALLS; call++) {
        call_once(self);
        sched_yield();
    }
    return NULL;
}

static heaptrace_heap *logged_heap(caller *callers, FILE *log)
{
    heaptrace_heap *heap = heaptrace_heap_create(HEAP_SIZE);
    CHECK(log && heaptrace_heap_set_log(heap, log) == 0);
    for (int id = 0; id < THREADS; id++)
        callers[id] = (caller){heap, id, .seed = (uint64_t)id << 32};
    return heap;
}

static int caller_of(const char *message)
{
    const char *id = strpbrk(strstr(message, strncmp(message, "Can not free", 12) ? "thread" : "ID:"), " ");
    return (int)strtol(id, NULL, 10);
}

static void the_log_is_a_history(void)
{
    char *texts[2];
    size_t sizes[2];
    caller callers[THREADS];
    pthread_t threads[THREADS];
    FILE *log = open_memstream(&texts[0], &sizes[0]);
    heaptrace_heap *heap = logged_heap(callers, log);
    pthread_barrier_init(&start_line, NULL, THREADS);
    for (int id = 0; id < THREADS; id++)
        CHECK(pthread_create(&threads[id], NULL, call_often, &callers[id]) == 0);
    for (int id = 0; id < THREADS; id++)
        pthread_join(threads[id], NULL);
    heaptrace_heap_destroy(heap);
    fclose(log);

    log = open_memstream(&texts[1], &sizes[1]);
    heap = logged_heap(callers, log);
    int calls = 0;
    for (const char *line = texts[0]; *line; line = strchr(strchr(line, '\n') + 1, '\n') + 1, calls++) {
        char message[100];
        snprintf(message, sizeof message, "%.*s", (int)(strchr(line, '\n') - line), line);
        call_once(&callers[caller_of(message)]);
    }
    heaptrace_heap_destroy(heap);
    fclose(log);
    CHECK(calls == THREADS * CALLS && strcmp(texts[0], texts[1]) == 0);
    free(texts[0]);
    free(texts[1]);
}

int main(int argc, char **argv)
{
    CHECK(argc == 2);
    if (strcmp(argv[1], "refusals") == 0) {
        refusals_change_nothing();
    } else if (strcmp(argv[1], "policies") == 0) {
        blocks_follow_the_policy();
    } else {
        CHECK(strcmp(argv[1], "history") == 0);
        the_log_is_a_history();
    }
    return 0;
}
