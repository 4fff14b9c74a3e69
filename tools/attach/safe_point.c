#include "tools/attach/safe_point.h"

#include <linux/futex.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>

#include "core/launch/attach.h"
#include "core/unwind/rule.h"
#include "tools/attach/call.h"
#include "tools/scan/tracee.h"
#include "tools/support/strings.h"

/* Reads a stopped thread's stack from outside. */

typedef struct {
    const char *hazard;   /* a frame under which no call may be made, in words; or NULL */
    unsigned libc_frames; /* how many of the innermost are the C library's */
} ht_stack_survey;

enum { WORD = 8, FRAMES_MAX = 100000, TABLES_SIZE_MAX = 1 << 30, SEARCH_SIZE_MAX = 8 << 20 };

/* glibc's descriptor of a thread is smaller than this, and so is what may lie above it in its stack's block.
 */
enum { DESCRIPTOR_SIZE = 2048, DESCRIPTOR_ROOM = 64 << 10 };

static const char in_handler[] = "inside a signal handler";

static uint64_t stack_limit(pid_t pid)
{
    static const char label[] = "Max stack size";
    uint64_t limit = 0;
    FILE *file = ht_task_open(pid, "limits");
    for (char line[128]; file && fgets(line, sizeof line, file);)
        if (ht_starts_with(line, label))
            limit = strtoull(line + strlen(label), NULL, 10);
    if (file)
        fclose(file);
    return limit ? limit : UINT64_MAX;
}

/* A thread's descriptor lies at the top of its stack's block, and holds that block's start and size. */
static ht_area block_of_thread(const ht_remote *remote, uint64_t descriptor)
{
    uint64_t words[DESCRIPTOR_SIZE / WORD];
    size_t count = ht_target_read(&remote->target, descriptor, words, sizeof words) / WORD;
    for (size_t i = 0; i + 1 < count; i++)
        if (words[i] && words[i] < descriptor && words[i + 1] < words[i] &&
            words[i] + words[i + 1] - descriptor < DESCRIPTOR_ROOM)
            return (ht_area){words[i], descriptor};
    return (ht_area){0};
}

/* The stack that the kernel or glibc gave the thread, as far as it may grow. Empty if that is not known. */
static ht_area stack_of(const ht_remote *remote, const ht_held_thread *thread)
{
    const ht_target_mapping *mapping = ht_target_mapping_at(&remote->target, thread->stack_pointer);
    if (!mapping)
        return (ht_area){0};
    uint64_t end = mapping->area.end;
    if (strcmp(mapping->path, "[stack]") == 0)
        return (ht_area){end - ht_min(end, stack_limit(remote->target.pid)), end};
    ht_area block = block_of_thread(remote, thread->thread_pointer);
    return (ht_area){ht_max(block.start, mapping->area.start), block.end};
}

/* The tables say where code is by its distance from them, so a copy serves if addresses move with it. */
static void copy_tables(const ht_remote *remote, ht_remote_object *object)
{
    enum { SECTION_POINTER = 4 };
    int32_t distance = 0;
    ht_remote_read(remote, object->unwind_header + SECTION_POINTER, &distance, sizeof distance);
    uint64_t start = object->unwind_header + (uint64_t)(distance < 0 ? (int64_t)distance : 0);
    start = ht_round_down(ht_max(start, object->unwind_segment.start), WORD);
    size_t size = ht_min(object->unwind_segment.end - start, TABLES_SIZE_MAX);
    void *copy = ht_alloc(size + 1, 1);
    size = ht_target_read(&remote->target, start, copy, size);
    object->unwind_copy = (ht_object){.extent = {(uintptr_t)copy, size},
                                      .eh_frame_header = (uintptr_t)copy + object->unwind_header - start};
}

static ht_rule rule_at(const ht_remote *remote, ht_remote_object *object, uint64_t return_address)
{
    if (!object || !object->unwind_segment.end || object->unwind_header % sizeof(int32_t))
        return (ht_rule){.kind = HT_RULE_NONE};
    if (!object->unwind_copy.extent.start)
        copy_tables(remote, object);
    return ht_rule_x86_64(&object->unwind_copy,
                          return_address - object->unwind_header + object->unwind_copy.eh_frame_header);
}

typedef struct {
    uint64_t address, sp, bp, bx;
} frame;

static uint64_t saved_value(const ht_remote *remote, uint64_t base, uint64_t slot, uint64_t unchanged)
{
    return slot == HT_SLOT_UNCHANGED ? unchanged
           : slot == HT_SLOT_LOST    ? 0
                                     : ht_target_word(&remote->target, base - WORD * slot);
}

/* Moves to the caller. False, changing nothing, if the rule does not lead up the stack. */
static bool step(const ht_remote *remote, ht_rule rule, ht_area stack, frame *at)
{
    uint64_t distance = (uint64_t)rule.words * WORD;
    uint64_t base = rule.kind == HT_RULE_SP          ? at->sp + distance
                    : rule.kind == HT_RULE_BP        ? at->bp + distance
                    : rule.kind == HT_RULE_BX        ? at->bx + distance
                    : rule.kind == HT_RULE_REALIGNED ? ht_target_word(&remote->target, at->bp - distance)
                                                     : 0;
    if (base <= at->sp || base > stack.end)
        return false;
    *at = (frame){
        .address = ht_target_word(&remote->target, base - WORD),
        .sp = base,
        .bp = rule.kind == HT_RULE_REALIGNED ? ht_target_word(&remote->target, at->bp)
                                             : saved_value(remote, base, rule.bp_slot, at->bp),
        .bx = saved_value(remote, base, rule.bx_slot, at->bx),
    };
    return true;
}

/* Beyond generated code, every word that could be the return from a signal handler counts as one. */
static bool may_hold_signal_frame(const ht_remote *remote, ht_area rest)
{
    size_t size = ht_min(rest.end - rest.start, SEARCH_SIZE_MAX);
    uint64_t *words = ht_alloc(size + WORD, 1);
    bool found = ht_target_read(&remote->target, rest.start, words, size) != size;
    ht_remote_object *libc = ht_remote_object_at(remote, remote->libc->code.start);
    for (size_t i = 0; !found && i < size / WORD; i++)
        found = ht_area_holds(remote->libc->code, words[i]) &&
                rule_at(remote, libc, words[i]).kind == HT_RULE_SIGNAL;
    free(words);
    return found;
}

static const char *hazard_of(const ht_remote *remote, const ht_remote_object *object)
{
    return !object                    ? NULL
           : object == remote->loader ? "inside the dynamic loader"
           : object->is_heaptrace     ? "inside libheaptrace.so"
           : object->is_allocator     ? "inside the allocator"
                                      : NULL;
}

/* The allocator may be what has called the kernel's own code for the clock. */
static bool is_in_vdso(const ht_remote *remote, uint64_t address)
{
    const ht_target_mapping *mapping = ht_target_mapping_at(&remote->target, address);
    return mapping && strcmp(mapping->path, "[vdso]") == 0;
}

/* Code that the survey has not seen may be a new copy of our library, and the stub lies outside any segment.
 */
static bool is_unsurveyed(const ht_remote *remote, uint64_t address)
{
    const ht_target_mapping *mapping = ht_target_mapping_at(&remote->target, address);
    const ht_remote_object *object = ht_remote_object_at(remote, address);
    return !mapping || (object && address - object->code.end < object->slack);
}

static ht_stack_survey stack_walk(ht_remote *remote, const ht_held_thread *thread, ht_area stack)
{
    ht_stack_survey survey = {0};
    frame at = {thread->instruction + (thread->system_call < 0), thread->stack_pointer, thread->bp,
                thread->bx};
    for (unsigned depth = 0; depth < FRAMES_MAX && at.address; depth++) {
        ht_remote_object *object = ht_remote_object_at(remote, at.address - 1);
        if ((survey.hazard = hazard_of(remote, object)))
            return survey;
        if (ht_area_holds(remote->fork, at.address - 1)) /* whose handlers take the allocator's locks */
            return (ht_stack_survey){"inside fork", 0};
        if (depth == 0 && is_unsurveyed(remote, at.address - 1))
            return (ht_stack_survey){"in code that is not known", 0};
        bool in_libc = object == remote->libc || (depth == 0 && is_in_vdso(remote, at.address - 1));
        survey.libc_frames += in_libc && survey.libc_frames == depth;
        ht_rule rule = rule_at(remote, object, at.address);
        if (rule.kind == HT_RULE_SIGNAL)
            return (ht_stack_survey){in_handler, 0};
        if (rule.kind == HT_RULE_ENTRY)
            return survey;
        if (step(remote, rule, stack, &at))
            continue;
        if (in_libc)
            return (ht_stack_survey){"inside the C library", 0};
        break;
    }
    survey.hazard = may_hold_signal_frame(remote, (ht_area){at.sp, stack.end}) ? in_handler : NULL;
    return survey;
}

#ifndef SYS_epoll_pwait2
#define SYS_epoll_pwait2 441
#endif

enum { LOADER_STATE_MAX = 16 << 10, GET_RSEQ_CONFIGURATION = 0x420f };

/* glibc's malloc and loader wait in none of these. A write or a receive that has done part of its work would
 * come back short. */
static ht_thread_outlook outlook_of_call(int64_t number, const uint64_t arguments[4])
{
    switch (number) {
#ifdef __x86_64__
    case SYS_poll:
    case SYS_select:
    case SYS_pause:
#endif
    case SYS_read:
    case SYS_readv:
    case SYS_accept:
    case SYS_accept4:
    case SYS_ppoll:
    case SYS_pselect6:
    case SYS_nanosleep:
    case SYS_clock_nanosleep:
    case SYS_rt_sigsuspend:
    case SYS_wait4:
    case SYS_waitid:
    case SYS_futex:
    case SYS_flock:
    case SYS_fcntl:
    case SYS_msgrcv:
    case SYS_mq_timedreceive:
    case SYS_restart_syscall:
        return HT_WAITS;
    case SYS_recvfrom:
    case SYS_recvmsg:
        return arguments[number == SYS_recvmsg ? 2 : 3] & MSG_WAITALL ? HT_UNSUITED : HT_WAITS;
#ifdef __x86_64__
    case SYS_epoll_wait:
#endif
    case SYS_epoll_pwait:
    case SYS_epoll_pwait2:
    case SYS_rt_sigtimedwait:
    case SYS_semop:
    case SYS_semtimedop:
    case SYS_io_getevents:
    case SYS_io_uring_enter:
        return HT_WAITS_AND_RESETS;
    default:
        return HT_UNSUITED;
    }
}

static void read_line(pid_t thread, const char *name, char line[], int room)
{
    FILE *file = ht_task_open(thread, name);
    if (!file || !fgets(line, room, file))
        line[0] = '\0';
    if (file)
        fclose(file);
}

ht_thread_outlook ht_thread_outlook_of(pid_t thread)
{
    char line[256], name[48];
    snprintf(name, sizeof name, "task/%d/stat", thread);
    read_line(thread, name, line, sizeof line);
    const char *name_end = strrchr(line, ')');
    char state = (char)(name_end && name_end[1] ? name_end[2] : 'X');
    if (state != 'S')
        return state == 'R' ? HT_RUNS : state == 'T' ? HT_SUSPENDED : HT_UNSUITED;
    read_line(thread, "syscall", line, sizeof line);
    char *at;
    int64_t number = strtoll(line, &at, 10);
    if (at == line) /* it runs by now, or the kernel does not tell */
        return HT_RUNS;
    uint64_t arguments[4];
    for (size_t i = 0; i < HT_COUNT(arguments); i++)
        arguments[i] = strtoull(at, &at, 16);
    return outlook_of_call(number, arguments);
}

/* The line ends with the stack pointer and the instruction's address. */
uint64_t ht_waiting_stack_pointer(pid_t thread)
{
    char line[256];
    read_line(thread, "syscall", line, sizeof line);
    const char *last = strrchr(line, ' '), *before = last ? memrchr(line, ' ', (size_t)(last - line)) : NULL;
    return before ? strtoull(before, NULL, 16) : 0;
}

/* The C library's own locks wait by plain FUTEX_WAIT, two frames deep; its condition variables and semaphores
 * by bitset. A system call that the program has asked for directly leaves nothing half done. */
static bool is_harmless_call(const ht_held_thread *thread, unsigned libc_frames)
{
    if (thread->system_call == SYS_futex)
        return thread->is_blocked &&
               (libc_frames == 1 || ((int)thread->arguments[1] & FUTEX_CMD_MASK) == FUTEX_WAIT_BITSET);
    return thread->system_call >= 0 &&
           (libc_frames == 1 ||
            (thread->is_blocked && outlook_of_call(thread->system_call, thread->arguments) != HT_UNSUITED));
}

/* By any thread: one that runs a library's constructor may be waiting for a lock that ours holds. */
static bool is_loader_locked(const ht_remote *remote)
{
    uint64_t state[LOADER_STATE_MAX / sizeof(uint64_t)];
    size_t size = ht_min(remote->loader_state.end - remote->loader_state.start, sizeof state);
    bool locked = !ht_remote_read(remote, remote->loader_state.start, state, size);
    pthread_mutex_t mutex;
    for (size_t at = 0; !locked && at + sizeof mutex <= size; at += sizeof *state) {
        memcpy(&mutex, (const char *)state + at, sizeof mutex);
        locked = ht_is_held_recursive_mutex(&mutex);
    }
    return locked;
}

/* The kernel would abort such a sequence on resuming the thread, but not once we have taken it elsewhere. */
static bool may_be_in_restartable_sequence(const ht_remote *remote, const ht_held_thread *thread)
{
    enum { CURRENT_SEQUENCE = 8 };
    struct {
        uint64_t area;
        uint32_t others[4];
    } rseq = {0};
    return thread->system_call < 0 &&
           ht_ptrace(GET_RSEQ_CONFIGURATION, thread->id, sizeof rseq, (uintptr_t)&rseq) > 0 && rseq.area &&
           ht_target_word(&remote->target, rseq.area + CURRENT_SEQUENCE);
}

const char *ht_safe_point_hazard(ht_remote *remote, const ht_held_thread *thread)
{
    ht_area stack = stack_of(remote, thread);
    if (!ht_area_holds(stack, thread->stack_pointer))
        return "on a stack of the program's own making";
    if (thread->stack_pointer - stack.start < HT_CALL_STACK_SIZE)
        return "short of stack";
    ht_stack_survey frames = stack_walk(remote, thread, stack);
    if (frames.hazard)
        return frames.hazard;
    if (frames.libc_frames && !is_harmless_call(thread, frames.libc_frames))
        return "inside the C library";
    if (may_be_in_restartable_sequence(remote, thread))
        return "inside a restartable sequence";
    return is_loader_locked(remote) ? "in a process that is loading a library" : NULL;
}
