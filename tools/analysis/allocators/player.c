/* Each traced thread is a real one, but only the holder of the baton runs. So the calls keep their order, and
 * nothing here needs a lock. */
#include "tools/analysis/allocators/player.h"

#include <fcntl.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#include "tools/analysis/allocators/baton.h"

enum {
    WINDOW_STEPS = 16384,
    LOOK_AHEAD_STEPS = 32,
    TOUCH_STRIDE = 4096,
    STACK_BYTES = 512 * 1024,
    WARM_STACK_BYTES = 32 * 1024,
};

typedef struct {
    _Alignas(64) ht_baton baton;
    bool taken;
    pthread_t thread;
    char *stack;
} worker_slot;

static struct {
    ht_tape_header *header;
    void **blocks;
    worker_slot *worker_slots;
    worker_slot *leaver;               /* its thread is ending, and the main thread waits for that */
    ht_tape_step *window, *next, *end; /* the part of the tape that has been read */
    uint64_t steps_read;
    uint64_t idle_rss;
} player;

void ht_player_finish(const ht_tape_header *header)
{
    _exit(pwrite(STDIN_FILENO, header, sizeof *header, 0) == (ssize_t)sizeof *header ? 0 : 1);
}

static _Noreturn void give_up(ht_play_outcome outcome)
{
    player.header->outcome = outcome;
    ht_player_finish(player.header);
}

static uint64_t clock_ns(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}

/* A figure of /proc/self/status, in bytes. */
static uint64_t status_bytes(const char *label)
{
    static char status[16384];
    int fd = open("/proc/self/status", O_RDONLY | O_CLOEXEC);
    ssize_t length = fd < 0 ? 0 : read(fd, status, sizeof status - 1);
    close(fd);
    status[length > 0 ? length : 0] = '\0';
    const char *line = strstr(status, label);
    if (!line)
        give_up(HT_PLAY_NO_RSS);
    return strtoull(line + strlen(label), NULL, 10) * 1024;
}

static uint64_t gain_over_idle(const char *label)
{
    return ht_max(status_bytes(label), player.idle_rss) - player.idle_rss;
}

static void touch(void *block, uint64_t size)
{
    volatile char *bytes = block;
    for (uint64_t at = 0; at < size; at += TOUCH_STRIDE - ((uintptr_t)block + at) % TOUCH_STRIDE)
        bytes[at] = 1;
}

/* The last `warm` bytes are made resident now, so that they are part of the idle RSS. */
static void *own_memory(size_t size, size_t warm)
{
    char *memory =
        mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (memory == MAP_FAILED)
        give_up(HT_PLAY_NO_MEMORY);
    madvise(memory, size, MADV_NOHUGEPAGE);
    memset(memory + size - warm, 0, warm);
    return memory;
}

static void *warm_array(size_t count, size_t item_size)
{
    return own_memory((count + 1) * item_size, (count + 1) * item_size);
}

uint64_t ht_player_own_bytes(const ht_tape_header *header)
{
    return header->blocks * sizeof(void *) + header->worker_slots * (sizeof(worker_slot) + WARM_STACK_BYTES) +
           WINDOW_STEPS * sizeof(ht_tape_step);
}

/* False at the end of the tape. */
static bool have_step(void)
{
    if (player.next < player.end)
        return true;
    size_t count = ht_min(WINDOW_STEPS, player.header->steps - player.steps_read);
    size_t size = count * sizeof(ht_tape_step);
    off_t offset = (off_t)(sizeof(ht_tape_header) + player.steps_read * sizeof(ht_tape_step));
    if (pread(STDIN_FILENO, player.window, size, offset) != (ssize_t)size)
        give_up(HT_PLAY_UNREADABLE);
    player.steps_read += count;
    player.next = player.window;
    player.end = player.window + count;
    return count > 0;
}

static void *allocate(const ht_tape_step *step, void *old)
{
    void *aligned;
    switch (step->kind) {
    case HT_STEP_MALLOC:
        return malloc(step->size);
    case HT_STEP_CALLOC:
        return calloc(1, step->size);
    case HT_STEP_MEMALIGN:
        return posix_memalign(&aligned, (size_t)1 << step->alignment_log2, step->size) ? NULL : aligned;
    default:
        return realloc(old, step->size);
    }
}

static void perform(const ht_tape_step *step)
{
    void **block = &player.blocks[step->block];
    if (step->kind == HT_STEP_FREE) {
        free(*block);
        return;
    }
    *block = allocate(step, step->kind == HT_STEP_REALLOC ? *block : NULL);
    if (!*block && step->size) {
        player.header->refused_size = step->size;
        give_up(HT_PLAY_REFUSED);
    }
    touch(*block, step->size);
}

/* Makes calls while they are this worker slot's. Returns whether its thread has made its last. */
static bool take_turn(uint32_t number)
{
    if (player.leaver) {
        pthread_join(player.leaver->thread, NULL);
        player.leaver->taken = false;
        player.leaver = NULL;
    }
    bool leaves = false;
    while (!leaves && have_step() && player.next->worker_slot == number) {
        uint64_t start = clock_ns();
        for (; !leaves && player.next < player.end && player.next->worker_slot == number; player.next++) {
            perform(player.next);
            leaves = player.next->leaves;
        }
        player.header->nanoseconds += clock_ns() - start;
    }
    return leaves;
}

static bool turn_comes_soon(uint32_t number)
{
    for (ptrdiff_t i = 0; i < LOOK_AHEAD_STEPS && i < player.end - player.next; i++)
        if (player.next[i].worker_slot == number)
            return true;
    return false;
}

static void *play_worker_slot(void *argument);

static void hand_to(worker_slot *next)
{
    if (next->taken) {
        ht_baton_give(&next->baton);
        return;
    }
    pthread_attr_t attributes;
    next->taken = true;
    if (pthread_attr_init(&attributes) || pthread_attr_setstack(&attributes, next->stack, STACK_BYTES) ||
        pthread_create(&next->thread, &attributes, play_worker_slot, next))
        give_up(HT_PLAY_NO_THREAD);
    ht_baton_give(&next->baton);
}

/* The baton goes back to the main thread after a thread's last call, and at the end of the tape. */
static void *play_worker_slot(void *argument)
{
    worker_slot *own = argument;
    uint32_t number = (uint32_t)(own - player.worker_slots);
    for (bool soon = false;;) {
        ht_baton_await(&own->baton, soon);
        if (take_turn(number)) {
            player.leaver = own;
            ht_baton_give(&player.worker_slots[0].baton);
            return NULL;
        }
        bool more = have_step();
        if (!more && number == 0)
            return NULL;
        soon = turn_comes_soon(number);
        hand_to(&player.worker_slots[more ? player.next->worker_slot : 0]);
    }
}

void ht_player_play(ht_tape_header *header)
{
    player.header = header;
    player.blocks = warm_array(header->blocks, sizeof(void *));
    player.worker_slots = warm_array(header->worker_slots, sizeof(worker_slot));
    player.next = player.end = player.window = warm_array(WINDOW_STEPS, sizeof(ht_tape_step));
    for (uint32_t i = 1; i < header->worker_slots; i++)
        player.worker_slots[i].stack = own_memory(STACK_BYTES, WARM_STACK_BYTES);
    /* The first reading brings in the code and the buffer that it needs. */
    status_bytes("\nVmRSS:");
    clock_ns();
    player.idle_rss = status_bytes("\nVmRSS:");

    player.worker_slots[0].taken = true;
    ht_baton_give(&player.worker_slots[0].baton);
    play_worker_slot(&player.worker_slots[0]);

    header->final_rss = gain_over_idle("\nVmRSS:");
    header->peak_rss = ht_max(gain_over_idle("\nVmHWM:"), header->final_rss);
    header->outcome = HT_PLAY_DONE;
}
