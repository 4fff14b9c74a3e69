/* scenes NAME: a program with one thing to find. */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { MIB = 1 << 20, TICKS = 150, TICK_US = 10000 };

static void *volatile last, *volatile table;

static void tick(void)
{
    free(malloc(100));
    usleep(TICK_US);
}

static void ask_too_much(void)
{
    last = malloc((size_t)1 << 60);
}

static void fails(void)
{
    table = malloc(MIB);
    ask_too_much();
    _exit(0);
}

static void forget(void)
{
    last = malloc(1024);
    last = NULL;
}

static void loses(void)
{
    table = malloc(8 * (size_t)MIB);
    for (int i = 0; i < 1024; i++)
        forget();
}

static void **note(void **history)
{
    void **entry = calloc(1, 16000);
    *entry = history;
    last = malloc(16);
    last = NULL;
    return entry;
}

/* One function piles up much, which it frees in the end, and loses a little. */
static void loses_little(void)
{
    void **history = NULL;
    for (int i = 0; i < TICKS; i++, usleep(TICK_US))
        history = note(history);
    for (void **next; history; history = next) {
        next = *history;
        free(history);
    }
}

static void new_frame(int flags)
{
    void *frame = mmap(NULL, MIB / 4, PROT_READ | PROT_WRITE, flags | MAP_ANONYMOUS, -1, 0);
    if (frame != MAP_FAILED)
        memset(frame, 1, MIB / 4);
}

static void maps_shared(void)
{
    for (int i = 0; i < TICKS; i++, tick())
        new_frame(MAP_SHARED);
}

static void maps_private(void)
{
    for (int i = 0; i < TICKS; i++, tick())
        new_frame(MAP_PRIVATE);
}

/* Its exit handlers leave small blocks scattered over a heap that is otherwise free. */
static void tears_down(void)
{
    enum { ROWS = 1000 };
    static void *rows[ROWS];
    for (int i = 0; i < ROWS; i++) {
        rows[i] = memset(malloc(32000), 1, 32000);
        last = memset(malloc(600), 1, 600);
    }
    for (int i = 0; i < 30; i++)
        tick();
    for (int i = 0; i < ROWS; i++) {
        free(rows[i]);
        free(malloc(40));
    }
}

static void add_topic(void)
{
    void **topic = malloc(512);
    *topic = last;
    last = topic;
}

static void grows(void)
{
    for (int i = 0; i < TICKS; i++, tick())
        for (int each = 0; each < 64; each++)
            add_topic();
}

static void put(size_t number)
{
    enum { SLOTS = 40000 };
    static void *slots[SLOTS];
    free(slots[number % SLOTS]);
    slots[number % SLOTS] = memset(malloc(1000), 1, 1000);
}

/* Says "ready" once its cache is full. */
static void turns_over(void)
{
    size_t number = 0;
    while (number < 40000)
        put(number++);
    puts("ready");
    fflush(stdout);
    for (alarm(60);; usleep(TICK_US))
        for (int each = 0; each < 40; each++)
            put(number++);
}

static void *hold_little(void *unused)
{
    last = memset(malloc(5000), 1, 5000);
    usleep(50 * TICK_US);
    return unused;
}

/* Each thread touches a little of an arena of its own. */
static void spreads_thin(void)
{
    pthread_t threads[16];
    for (size_t i = 0; i < 16; i++)
        pthread_create(&threads[i], NULL, hold_little, NULL);
    for (size_t i = 0; i < 16; i++)
        pthread_join(threads[i], NULL);
}

int main(int count, char **arguments)
{
#define SCENE(name)                                                                                          \
    {                                                                                                        \
#name, name                                                                                          \
    }
    static const struct {
        const char *name;
        void (*play)(void);
    } scenes[] = {SCENE(fails),       SCENE(loses),        SCENE(loses_little),
                  SCENE(maps_shared), SCENE(maps_private), SCENE(tears_down),
                  SCENE(grows),       SCENE(turns_over),   SCENE(spreads_thin)};
    for (size_t i = 0; count > 1 && i < sizeof scenes / sizeof *scenes; i++)
        if (strcmp(arguments[1], scenes[i].name) == 0) {
            scenes[i].play();
            return 0;
        }
    return 2;
}
