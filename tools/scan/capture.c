#include "tools/scan/capture.h"

#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tools/scan/allocators.h"
#include "tools/scan/stacks.h"
#include "tools/support/clock.h"

enum { CAUGHT_UP_EVENTS = 10000, PATIENCE_MS = 3000, NAP_US = 200 };

typedef struct {
    ht_capture *capture;
    ht_error *error;
} job;

/* Returns how many events there were. */
static uint64_t read_on(ht_capture *capture, ht_error *error)
{
    uint64_t count = 0;
    for (const ht_event *event; (event = ht_trace_next(capture->trace, error)); count++) {
        if (event->effect != HT_FREED && event->effect != HT_RESIZED)
            continue;
        ht_freed_block *freed = ht_map_at(&capture->freed, event->before.address);
        freed->size = ht_max(freed->size, event->before.size);
    }
    return count;
}

/* What is left is read while the process waits. One that calls faster than we read can only be stopped. */
static void catch_up(ht_capture *capture, ht_error *error)
{
    for (uint64_t before = UINT64_MAX, count;
         (count = read_on(capture, error)) > CAUGHT_UP_EVENTS && count < before;)
        before = count - count / 8;
}

static bool is_followed(const ht_capture *capture, ht_error *error)
{
    const ht_catalog *catalog = ht_trace_catalog(capture->trace);
    if (ht_failed(error))
        return false;
    if (catalog->incomplete_reason[0])
        return ht_fail(error, "its trace lacks calls, since %s", catalog->incomplete_reason);
    return catalog->running || ht_fail(error, "it has ended");
}

/* A call is in the ring before its hook returns. But a slot that a thread left by longjmp hides those after
 * it, until the server has passed over it. */
static bool read_to_the_stop(ht_capture *capture, ht_error *error)
{
    const ht_target *target = &capture->target;
    uint64_t recorder = ht_target_word(target, target->guide.recorder);
    uint64_t tickets = ht_target_word(target, recorder + target->guide.ticket_offset);
    for (uint64_t deadline = 0;; usleep(NAP_US)) {
        if (read_on(capture, error) || !deadline)
            deadline = ht_now_ms(CLOCK_MONOTONIC) + PATIENCE_MS;
        if (!is_followed(capture, error))
            return false;
        if (ht_trace_catalog(capture->trace)->tickets >= tickets)
            return true;
        if (ht_now_ms(CLOCK_MONOTONIC) > deadline)
            return ht_fail(error, "its last calls do not reach the trace; try again");
    }
}

/* The ring has the address of every recent block, and in-process the tables have all. The ring also shows
 * that this process is the trace's, and not another with its pid. */
static bool find_own_memory(const ht_capture *capture, ht_areas *own, ht_error *error)
{
    const ht_target *target = &capture->target;
    struct stat trace = {0};
    stat(ht_trace_name(capture->trace), &trace);
    for (size_t i = 0; i < target->mappings.count; i++)
        if (target->mappings.items[i].shared && target->mappings.items[i].inode == trace.st_ino)
            *HT_PUSH(*own) = target->mappings.items[i].area;
    if (own->count == 0)
        return ht_fail(error, "it does not write this trace; scan from the pid namespace that recorded it");
    ht_mapping_list tables;
    memset(&tables, 0, sizeof tables); /* clang refuses {0} for an atomic pointer */
    ht_target_read(target, target->guide.tables, &tables, sizeof tables);
    for (size_t i = 0; i < HT_COUNT(tables.items); i++) {
        uint64_t start = (uintptr_t)tables.items[i].base;
        ht_areas_add(own, ht_round_down(start, HT_SNAPSHOT_PAGE),
                     ht_round_up(start + tables.items[i].size, HT_SNAPSHOT_PAGE));
    }
    ht_areas_merge(own);
    return true;
}

static void copy_process(ht_capture *capture, ht_error *error)
{
    const ht_target *target = &capture->target;
    if (!find_own_memory(capture, &capture->no_roots, error) || !read_to_the_stop(capture, error))
        return;
    capture->brk = ht_brk_walk_of(target, ht_trace_ledger(capture->trace));
    if (!ht_snapshot_take(&capture->snapshot, target, &capture->no_roots, &capture->brk, error))
        return;
    ht_target_epoll_data(target, &capture->epoll_data);
    *HT_PUSH(capture->no_roots) = target->guide.library.image;
    ht_exclude_tls(capture, &target->guide.library);
    ht_exclude_dead_stacks(capture);
    ht_exclude_allocator_tables(capture);
    if (ht_target_word(target, target->guide.self) != HT_SCAN_GUIDE_MAGIC)
        ht_error_set(error, "it has ended");
}

static uint64_t now_us(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)(now.tv_sec * 1000000 + now.tv_nsec / 1000);
}

static void *stop_and_copy(void *argument)
{
    const job *self = argument;
    ht_capture *capture = self->capture;
    uint64_t start_us = now_us();
    if (ht_threads_stop(&capture->target, &capture->threads, self->error))
        copy_process(capture, self->error);
    ht_threads_resume(&capture->threads);
    capture->stopped_us = now_us() - start_us;
    return NULL;
}

/* The end of the thread frees even those of the process that never came to a stop. Ctrl-Z has to wait, since
 * it would leave the process stopped with us. */
static void run_tracer(ht_capture *capture, ht_error *error)
{
    sigset_t suspend, before;
    sigemptyset(&suspend);
    sigaddset(&suspend, SIGTSTP);
    pthread_sigmask(SIG_BLOCK, &suspend, &before);
    pthread_t tracer;
    job work = {capture, error};
    int failure = pthread_create(&tracer, NULL, stop_and_copy, &work);
    if (failure)
        ht_error_set(error, "cannot start a thread: %s", strerror(failure));
    else
        pthread_join(tracer, NULL);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
}

bool ht_capture_take(ht_capture *capture, ht_error *error)
{
    capture->freed = ht_map_of(sizeof(ht_freed_block));
    capture->target.pid = capture->target.task = (pid_t)ht_trace_catalog(capture->trace)->process.pid;
    ht_trace_follow(capture->trace);
    catch_up(capture, error);
    if (is_followed(capture, error))
        run_tracer(capture, error);
    return !ht_failed(error);
}

void ht_capture_release(ht_capture *capture)
{
    ht_trace_close(capture->trace);
    ht_map_clear(&capture->freed);
    ht_target_release(&capture->target);
    ht_threads_release(&capture->threads);
    ht_snapshot_release(&capture->snapshot);
    free(capture->epoll_data.items);
    free(capture->no_roots.items);
    free(capture->below_stack_pointers.items);
    free(capture->doubtful_frames.items);
    free(capture->brk.chains.items);
}
