/* Each traced thread is a real one, but only one runs at a time. So the calls keep their order, and
 * nothing here needs a lock. Only a thread's end, in which an allocator hands its memory on, may overlap the
 * calls of others. */
#include "tools/analysis/allocators/player.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <link.h>
#include <linux/futex.h>
#include <malloc.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "tools/analysis/allocators/clock.h"

/* The right to run, handed from thread to thread. All zeroes is one that has not been posted. */
typedef struct {
    _Atomic uint32_t state;
    uint32_t vain_spins; /* the waiter's own: how many in a row */
    uint32_t rest;       /* waits left before it spins again */
} semaphore;

enum { AWAITED, SLEPT_ON, POSTED };
enum { SPINS = 20000, LONGEST_REST_LOG2 = 8 };

static void semaphore_post(semaphore *may_run)
{
    if (atomic_exchange(&may_run->state, POSTED) == SLEPT_ON)
        syscall(SYS_futex, &may_run->state, FUTEX_WAKE_PRIVATE, 1, NULL, NULL, 0);
}

/* Busy threads take turns every few calls, and waking a sleeper costs as much as a hundred calls. Spinning is
 * far cheaper, but only while both threads have a processor: so a waiter backs off when it spins in vain. */
static void spin(semaphore *may_run)
{
    if (may_run->rest) {
        may_run->rest--;
        return;
    }
    for (unsigned i = 0; i < SPINS; i++) {
        if (atomic_load_explicit(&may_run->state, memory_order_relaxed) == POSTED) {
            may_run->vain_spins = 0;
            return;
        }
    }
    may_run->rest = (1U << may_run->vain_spins) - 1;
    may_run->vain_spins += may_run->vain_spins < LONGEST_REST_LOG2;
}

static void semaphore_wait(semaphore *may_run, bool soon)
{
    if (soon)
        spin(may_run);
    uint32_t expected = AWAITED;
    if (atomic_compare_exchange_strong(&may_run->state, &expected, SLEPT_ON))
        while (atomic_load(&may_run->state) != POSTED)
            syscall(SYS_futex, &may_run->state, FUTEX_WAIT_PRIVATE, SLEPT_ON, NULL, NULL, 0);
    atomic_store_explicit(&may_run->state, AWAITED, memory_order_relaxed);
}

enum {
    WINDOW_STEPS = 16384,
    LOOK_AHEAD_STEPS = 32,
    TOUCH_STRIDE = 4096,
    STACK_BYTES = 512 * 1024,
    WARM_STACK_BYTES = 8 * 1024,
    THREAD_BYTES = 32 * 1024,
    /* glibc keeps this many stacks of ended threads, with room to spare. */
    VACANT_SLOTS_MAX = 32,
    LONG_PAUSE_MS = 100,
    TRIM_PERIOD_MS = 1000,
    TRIM_PERIOD_CALLS = 100000, /* for an input without a clock */
};

typedef struct {
    _Alignas(64) semaphore may_run;
    bool has_thread;
} worker_slot;

static struct {
    ht_workload_header *header;
    void **blocks;
    ht_workload_step *window, *next, *end; /* the part of the workload that has been read */
    uint64_t steps_read;

    worker_slot *worker_slots;
    uint32_t vacant_slots; /* those without a thread */
    _Atomic uint32_t threads_started;
    worker_slot *left_slot; /* `leaver` is ending */
    pthread_t leaver;
    bool leaver_races; /* else the next turn waits for it */

    bool keeps_pace;
    uint64_t since_trim; /* milliseconds, or calls */
    uint64_t idle_rss, idle_anonymous;
} player;

static _Noreturn void finish(const ht_workload_header *header)
{
    _exit(pwrite(STDIN_FILENO, header, sizeof *header, 0) == (ssize_t)sizeof *header ? 0 : 1);
}

static _Noreturn void give_up(ht_play_outcome outcome)
{
    player.header->outcome = outcome;
    finish(player.header);
}

static uint64_t status_number(const char *label)
{
    static char status[16384];
    int fd = open("/proc/self/status", O_RDONLY | O_CLOEXEC);
    ssize_t length = fd < 0 ? 0 : read(fd, status, sizeof status - 1);
    close(fd);
    status[length > 0 ? length : 0] = '\0';
    const char *line = strstr(status, label);
    if (!line)
        give_up(HT_PLAY_NO_RSS);
    return strtoull(line + strlen(label), NULL, 10);
}

static uint64_t gain_over(uint64_t idle, const char *label)
{
    return ht_max(status_number(label) * 1024, idle) - idle;
}

static void touch(void *block, uint64_t size)
{
    volatile char *bytes = block;
    for (uint64_t at = 0; at < size; at += TOUCH_STRIDE - ((uintptr_t)block + at) % TOUCH_STRIDE)
        bytes[at] = 1;
}

/* Resident from now on, so that it is part of the idle RSS. */
static void *warm_array(size_t count, size_t item_size)
{
    size_t size = (count + 1) * item_size;
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (memory == MAP_FAILED)
        give_up(HT_PLAY_NO_MEMORY);
    madvise(memory, size, MADV_NOHUGEPAGE);
    return memset(memory, 0, size);
}

uint64_t ht_player_own_bytes(const ht_workload_header *header)
{
    return header->blocks * sizeof(void *) + header->worker_slots * (sizeof(worker_slot) + THREAD_BYTES) +
           WINDOW_STEPS * sizeof(ht_workload_step);
}

static void tell_progress(void)
{
    uint64_t played = player.steps_read - (uint64_t)(player.end - player.next);
    (void)!pwrite(STDIN_FILENO, &played, sizeof played, offsetof(ht_workload_header, steps_played));
}

/* False at the end of the workload. */
static bool have_step(void)
{
    if (player.next < player.end)
        return true;
    tell_progress();
    size_t count = ht_min(WINDOW_STEPS, player.header->steps - player.steps_read);
    size_t size = count * sizeof(ht_workload_step);
    off_t offset = (off_t)(sizeof(ht_workload_header) + player.steps_read * sizeof(ht_workload_step));
    if (pread(STDIN_FILENO, player.window, size, offset) != (ssize_t)size)
        give_up(HT_PLAY_UNREADABLE);
    player.steps_read += count;
    player.next = player.window;
    player.end = player.window + count;
    return count > 0;
}

static void *allocate(const ht_workload_step *step, void *old)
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

static void trim_if_due(uint64_t passed, uint64_t period)
{
    player.since_trim += passed;
    if (player.since_trim >= period) {
        player.since_trim %= period;
        malloc_trim(0);
    }
}

static void make_call(const ht_workload_step *step)
{
    if (step->kind == HT_STEP_TRIM) {
        malloc_trim(step->size);
    } else if (step->kind == HT_STEP_MALLOPT) {
        if ((int)step->block != M_ARENA_MAX || !player.header->tuning.arenas)
            mallopt((int)step->block, (int)step->size);
    } else if (step->kind == HT_STEP_FREE) {
        free(player.blocks[step->block]);
    } else {
        void **block = &player.blocks[step->block];
        *block = allocate(step, step->kind == HT_STEP_REALLOC ? *block : NULL);
        if (!*block && step->size) {
            player.header->refused_size = step->size;
            give_up(HT_PLAY_REFUSED);
        }
        touch(*block, step->size);
    }
    if (player.header->tuning.trims && !player.header->has_times)
        trim_if_due(1, TRIM_PERIOD_CALLS);
}

/* The kernel counts a thread for a moment after it has been joined. */
static bool allocator_has_threads(void)
{
    for (unsigned tries = 0; tries < 20; tries++, usleep(1000))
        if (status_number("\nThreads:") <= player.header->worker_slots - player.vacant_slots)
            return false;
    return true;
}

/* A thread of the allocator's own works while the program is idle, so the replay must really wait. */
static void keep_pace_if_needed(void)
{
    if (!player.keeps_pace && allocator_has_threads()) {
        player.keeps_pace = true;
        ht_replay_clock_release();
    }
}

/* The first call after a long pause brings a sample about, which is taken before a free is made. */
static bool sample_follows(const ht_workload_step *pause)
{
    return pause->size >= LONG_PAUSE_MS && pause + 1 < player.end && pause[1].kind == HT_STEP_FREE;
}

static void take_pause(const ht_workload_step *pause)
{
    uint64_t milliseconds = pause->size;
    if (milliseconds >= LONG_PAUSE_MS)
        keep_pace_if_needed();
    if (player.keeps_pace)
        tell_progress();
    ht_replay_clock_advance(milliseconds);
    ht_replayed_rss *rss = &player.header->anonymous;
    if (sample_follows(pause))
        rss->held = ht_max(rss->held, gain_over(player.idle_anonymous, "\nRssAnon:"));
    if (player.header->tuning.trims) {
        uint64_t start = ht_replay_clock_real_ns();
        trim_if_due(milliseconds, TRIM_PERIOD_MS);
        player.header->nanoseconds += ht_replay_clock_real_ns() - start;
    }
}

static void take_sample(void)
{
    ht_replayed_rss *rss = &player.header->anonymous;
    uint64_t now = gain_over(player.idle_anonymous, "\nRssAnon:");
    rss->held = ht_max(rss->held, ht_min(now, rss->at_last_sample));
    rss->peak = ht_max(rss->peak, now);
    rss->at_last_sample = now;
}

static void await_leaver(void);

static bool is_call_of(const ht_workload_step *step, uint32_t number)
{
    return step < player.end && step->worker_slot == number && step->kind < HT_STEP_PAUSE;
}

/* Takes steps while they are this worker slot's. Returns whether its thread has taken its last. */
static bool take_turn(uint32_t number)
{
    bool leaves = false;
    while (!leaves && have_step() && player.next->worker_slot == number) {
        if (is_call_of(player.next, number)) {
            uint64_t start = ht_replay_clock_real_ns();
            for (; !leaves && is_call_of(player.next, number); player.next++) {
                make_call(player.next);
                leaves = player.next->leaves;
            }
            player.header->nanoseconds += ht_replay_clock_real_ns() - start;
            continue;
        }
        await_leaver();
        if (player.next->kind == HT_STEP_PAUSE)
            take_pause(player.next);
        else if (player.next->kind == HT_STEP_SAMPLE)
            take_sample();
        leaves = player.next++->leaves;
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

static pthread_t start_thread(void *(*run)(void *), void *argument)
{
    pthread_attr_t attributes;
    pthread_t thread;
    if (pthread_attr_init(&attributes) || pthread_attr_setstacksize(&attributes, STACK_BYTES) ||
        pthread_create(&thread, &attributes, run, argument))
        give_up(HT_PLAY_NO_THREAD);
    return thread;
}

static __attribute__((noinline)) void *warm_stack(void *unused)
{
    char frame[WARM_STACK_BYTES];
    touch(frame, sizeof frame);
    player.threads_started++;
    return unused;
}

static void *play_worker_slot(void *argument);

/* Returns whether the slot needs a thread, which it then counts as having. */
static bool occupy(worker_slot *slot)
{
    bool vacant = !slot->has_thread;
    slot->has_thread = true;
    player.vacant_slots -= vacant;
    return vacant;
}

static void await_leaver(void)
{
    if (!player.left_slot)
        return;
    pthread_join(player.leaver, NULL);
    if (player.vacant_slots > VACANT_SLOTS_MAX && occupy(player.left_slot))
        start_thread(play_worker_slot, player.left_slot);
    player.left_slot = NULL;
}

/* The main thread runs again at the end of the workload. */
static void *play_worker_slot(void *argument)
{
    worker_slot *own = argument;
    uint32_t number = (uint32_t)(own - player.worker_slots);
    warm_stack(NULL);
    for (bool soon = false, leaves = false; !leaves;) {
        semaphore_wait(&own->may_run, soon);
        if (!player.leaver_races)
            await_leaver();
        leaves = take_turn(number);
        if (leaves) {
            await_leaver();
            player.leaver_races = player.header->races == HT_RACES_ALL ||
                                  (player.header->races == HT_RACES_AS_RECORDED && player.next[-1].races);
        }
        bool more = have_step();
        if (!more && number == 0)
            break;
        if (leaves) {
            own->has_thread = false;
            player.vacant_slots++;
            player.left_slot = own;
            player.leaver = pthread_self();
        }
        soon = turn_comes_soon(number);
        worker_slot *next = &player.worker_slots[more ? player.next->worker_slot : 0];
        bool vacant = occupy(next);
        semaphore_post(&next->may_run);
        if (vacant)
            start_thread(play_worker_slot, next);
    }
    return NULL;
}

/* A new stack takes a block from malloc, but one that glibc has kept does not. So all are made now, and one
 * more, since a thread that leaves starts its successor. */
static void start_threads(void)
{
    uint32_t count = player.header->worker_slots;
    for (uint32_t i = 0; i < count; i++)
        player.worker_slots[i].has_thread = true;
    if (count == 1)
        return;
    for (uint32_t i = 1; i < count; i++)
        start_thread(play_worker_slot, &player.worker_slots[i]);
    pthread_join(start_thread(warm_stack, NULL), NULL);
    while (player.threads_started < count)
        usleep(100);
}

static void play_workload(ht_workload_header *header)
{
    player.header = header;
    player.blocks = warm_array(header->blocks, sizeof(void *));
    player.worker_slots = warm_array(header->worker_slots, sizeof(worker_slot));
    player.next = player.end = player.window = warm_array(WINDOW_STEPS, sizeof(ht_workload_step));
    if (header->tuning.arenas)
        mallopt(M_ARENA_MAX, (int)header->tuning.arenas);
    start_threads();
    if (header->has_times) {
        keep_pace_if_needed();
        if (!player.keeps_pace)
            ht_replay_clock_hold();
    }
    /* The first reading brings in the code and the buffer that it needs. */
    gain_over(0, "\nVmRSS:");
    ht_replay_clock_real_ns();
    player.idle_rss = gain_over(0, "\nVmRSS:");
    player.idle_anonymous = gain_over(0, "\nRssAnon:");

    semaphore_post(&player.worker_slots[0].may_run);
    play_worker_slot(&player.worker_slots[0]);
    await_leaver();

    /* The kernel's mark of the peak is not exact, so read it before a trim lowers the RSS. */
    header->peak_rss = gain_over(player.idle_rss, "\nVmHWM:");
    if (header->tuning.trims)
        malloc_trim(0);
    header->final_rss = gain_over(player.idle_rss, "\nVmRSS:");
    header->peak_rss = ht_max(header->peak_rss, header->final_rss);
    header->anonymous.peak = ht_max(header->anonymous.peak, header->peak_rss);
    header->anonymous.held = ht_max(header->anonymous.held, header->anonymous.at_last_sample);
    header->outcome = HT_PLAY_DONE;
}

/* The loader knows a library by the path that it was given, or by where it found a bare name. */
static bool is_library(const char *loaded, const char *library)
{
    const char *slash = strrchr(loaded, '/');
    return strcmp(slash && !strchr(library, '/') ? slash + 1 : loaded, library) == 0;
}

static int match_module(struct dl_phdr_info *module, size_t size, void *library)
{
    (void)size;
    return is_library(module->dlpi_name, library);
}

static bool comes_from(const char *function, const char *library)
{
    Dl_info found;
    return dladdr(dlsym(RTLD_DEFAULT, function), &found) && is_library(found.dli_fname, library);
}

/* If memory runs out after all, the kernel should pick this process and no other. */
static void volunteer_for_oom(void)
{
    int fd = open("/proc/self/oom_score_adj", O_WRONLY | O_CLOEXEC);
    if (fd >= 0) {
        (void)!write(fd, "1000", 4);
        close(fd);
    }
}

/* Turns this process into a player, before main can take any memory from the allocator under test. glibc
 * passes a constructor the arguments of main. */
__attribute__((constructor)) static void become_player(int argc, char **argv)
{
    static ht_workload_header header;
    if (argc != 3 || strcmp(argv[1], HT_PLAYER_FLAG) != 0 ||
        pread(STDIN_FILENO, &header, sizeof header, 0) != (ssize_t)sizeof header ||
        header.magic != HT_WORKLOAD_MAGIC)
        return;
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    volunteer_for_oom();
    if (!dl_iterate_phdr(match_module, argv[2]))
        header.outcome = HT_PLAY_NOT_LOADED;
    else if (!comes_from("malloc", argv[2]) || !comes_from("free", argv[2]))
        header.outcome = HT_PLAY_NO_MALLOC;
    else
        play_workload(&header);
    finish(&header);
}
