#include "tools/input/run_index.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/trace/peek.h"
#include "tools/support/child.h"
#include "tools/support/scratch.h"
#include "tools/support/strings.h"

enum { UNPACKED_HEAD = 1 << 20, CLOCK_TICK_MS = 10 };

/* The program that unpacks a file of this name, or NULL. */
static const char *decompressor_of(const char *name)
{
    static const char *const suffixes[][2] = {{".zst", "zstd"}, {".gz", "gzip"}, {".xz", "xz"}};
    const char *dot = strrchr(name, '.');
    for (size_t i = 0; dot && i < HT_COUNT(suffixes); i++)
        if (strcmp(dot, suffixes[i][0]) == 0)
            return suffixes[i][1];
    return NULL;
}

/* Closes `packed`, and returns a file with the start of what it holds, or -1. */
static int unpack_head(int packed, const char *program)
{
    int ends[2], head = ht_scratch_open();
    pid_t child = -1;
    if (head >= 0 && pipe2(ends, O_CLOEXEC) == 0) {
        child = ht_child_start((const char *const[]){program, "-dc", NULL}, packed, ends[1], HT_CHILD_NULL);
        close(ends[1]);
        char bytes[1 << 16];
        for (ssize_t size, total = 0;
             total < UNPACKED_HEAD && (size = read(ends[0], bytes, sizeof bytes)) > 0; total += size)
            if (write(head, bytes, (size_t)size) != size)
                break;
        close(ends[0]);
    }
    close(packed);
    if (child >= 0)
        ht_child_wait(child);
    else if (head >= 0)
        close(head);
    return child < 0 ? -1 : head;
}

/* The N of STEM.PID.N.htr, 1 for STEM.PID.htr, and else 0. Stores the length of the stem. */
static uint32_t parse_name(const char *name, uint32_t pid, size_t *stem_length)
{
    char *infix = ht_format(".%" PRIu32 ".", pid);
    uint32_t number = 0;
    const char *end = strstr(name, ".htr");
    *stem_length = end                     ? (size_t)(end - name)
                   : decompressor_of(name) ? (size_t)(strrchr(name, '.') - name)
                                           : strlen(name);
    for (const char *at = name; !number && (at = strstr(at, infix)); at++) {
        char *rest;
        unsigned long image = strtoul(at + strlen(infix), &rest, 10);
        if (ht_starts_with(rest, image ? ".htr" : "htr")) {
            number = image ? (uint32_t)image : 1;
            *stem_length = (size_t)(at - name);
        }
    }
    free(infix);
    return number;
}

static ht_run_member describe(const char *path, const ht_process *process)
{
    /* A server may overwrite its first argument with a title. */
    bool named = process->arguments_size && process->arguments[0] && !strchr(process->arguments, ' ');
    size_t stem_length;
    uint64_t identity =
        ht_mix(ht_hash_string(process->executable) + process->arguments_size + process->forked, HT_GOLDEN);
    return (ht_run_member){
        .path = ht_copy(path),
        .program = ht_copy(basename(named ? process->arguments : process->executable)),
        .executable = ht_copy(basename(process->executable)),
        .pid = process->pid,
        .parent_pid = process->parent_pid,
        .start_ms = process->start_clock_ms ? process->start_clock_ms : process->start_unix_ms,
        .sample_bytes = process->sample_bytes,
        .successor = HT_NO_ID,
        .parent = HT_NO_ID,
        .start_unix_ms = process->start_unix_ms,
        .start_extra_ns = process->start_extra_ns,
        .identity = identity,
        .image_number = parse_name(basename(path), process->pid, &stem_length),
        .forked = process->forked,
    };
}

static void read_last_facts(int fd, ht_peek *peek, ht_run_member *member)
{
    ht_peek_end(fd, peek);
    member->peak_hint = peek->has_checkpoint ? peek->checkpoint.peak_bytes : 0;
    member->exited = peek->file.flags & HT_STATE_EXITED;
    member->hint_is_final = member->exited && peek->file.size >= peek->file.whole_length;
    member->exited |= peek->ending.cause == HT_ENDED_BY_EXIT || peek->ending.cause == HT_ENDED_BY_SIGNAL;
    member->last_seen_ms = ht_last_seen_ms(&peek->process, &peek->file, &peek->ending);
}

/* False if the file may be of the run, but cannot be looked into. */
static bool add_if_of_run(ht_run_index *run, const char *path, const ht_process *process)
{
    struct stat file = {0};
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | (run->as_written ? O_NOFOLLOW : 0));
    if (fd < 0)
        return errno == ENOENT;
    bool plain_file = fstat(fd, &file) == 0 && S_ISREG(file.st_mode);
    if (plain_file && !run->as_written && decompressor_of(path) &&
        (fd = unpack_head(fd, decompressor_of(path))) < 0)
        return false;
    ht_peek peek = {0};
    bool has_header = plain_file && ht_peek_process(fd, &peek);
    if (has_header && peek.process.run_id == process->run_id) {
        ht_run_member *member = HT_PUSH(run->members);
        *member = describe(path, &peek.process);
        member->file_size = (uint64_t)file.st_size;
        read_last_facts(fd, &peek, member);
        run->lost_child |= peek.file.flags & HT_STATE_LOST_CHILD;
    }
    ht_region_release(&peek.first.memory);
    close(fd);
    return has_header || !plain_file;
}

/* What follows the stem in the names that a run gives: .PID.htr or .PID.N.htr, perhaps compressed. */
static bool is_later_trace(const char *suffix)
{
    size_t numbers = strspn(suffix, ".0123456789");
    return numbers > 2 && ht_starts_with(suffix + numbers - 1, ".htr") && !strstr(suffix, ".old");
}

/* A trace may have been renamed, so every one is looked into; but unpacking is slow, so a compressed one must
 * have the stem. */
static void add_neighbours(ht_run_index *run, const char *path, const ht_process *process)
{
    const char *name = basename(path);
    size_t stem_length;
    parse_name(name, process->pid, &stem_length);
    char *prefix = ht_format("%.*s", (int)(name - path), path);
    HT_ARRAY(uint64_t) unreadable_ms = {0};
    DIR *folder = opendir(*prefix ? prefix : ".");
    for (const struct dirent *entry; folder && (entry = readdir(folder));) {
        const char *other = entry->d_name;
        bool has_stem =
            strncmp(other, name, stem_length) == 0 && (other[stem_length] == '.' || !other[stem_length]);
        bool is_trace = strstr(other, ".htr");
        bool wanted = run->as_written || decompressor_of(other) ? has_stem && is_trace : has_stem || is_trace;
        if (!wanted || strcmp(other, name) == 0)
            continue;
        char *other_path = ht_format("%s%s", prefix, other);
        struct stat file;
        if (!add_if_of_run(run, other_path, process) && has_stem && is_later_trace(other + stem_length) &&
            stat(other_path, &file) == 0)
            *HT_PUSH(unreadable_ms) =
                (uint64_t)file.st_mtim.tv_sec * 1000 + (uint64_t)file.st_mtim.tv_nsec / 1000000;
        free(other_path);
    }
    if (folder)
        closedir(folder);
    free(prefix);
    /* One that was last written before this run began is another's. */
    uint64_t start_ms = process->start_unix_ms;
    for (size_t i = 0; i < run->members.count; i++)
        start_ms = ht_min(start_ms, run->members.items[i].start_unix_ms);
    for (size_t i = 0; i < unreadable_ms.count; i++)
        run->unreadable += unreadable_ms.items[i] + CLOCK_TICK_MS >= start_ms;
    free(unreadable_ms.items);
}

static int by_start(const void *left, const void *right)
{
    const ht_run_member *a = left, *b = right;
    const uint64_t keys[][2] = {{a->start_ms, b->start_ms},
                                {a->start_unix_ms, b->start_unix_ms},
                                {a->start_extra_ns, b->start_extra_ns},
                                {a->pid, b->pid},
                                {a->image_number, b->image_number}};
    for (size_t i = 0; i < HT_COUNT(keys); i++)
        if (keys[i][0] != keys[i][1])
            return keys[i][0] < keys[i][1] ? -1 : 1;
    return strcmp(a->path, b->path);
}

static bool is_copy(const ht_run_member *a, const ht_run_member *b)
{
    return a->pid == b->pid && a->start_unix_ms == b->start_unix_ms && a->identity == b->identity &&
           (a->image_number == b->image_number ||
            (a->file_size == b->file_size && !(a->image_number && b->image_number)));
}

static void release_member(ht_run_member *member)
{
    free(member->path);
    free(member->new_scan.items);
    free(member->program);
    free(member->executable);
}

/* Copies lie side by side once they are sorted. The one at `own_path` stays. */
static void drop_copies(ht_run_index *run, const char *own_path)
{
    ht_run_member *members = run->members.items;
    size_t kept = 0;
    for (size_t i = 0; i < run->members.count; i++) {
        bool own = strcmp(members[i].path, own_path) == 0,
             copy = kept && is_copy(&members[kept - 1], &members[i]);
        if (copy)
            release_member(own ? &members[--kept] : &members[i]);
        if (own)
            run->own = (uint32_t)kept;
        if (own || !copy)
            members[kept++] = members[i];
    }
    run->members.count = kept;
}

/* A later image with the same pid came by exec, unless the pid was used again. */
static void link_images(ht_run_index *run)
{
    typedef struct {
        uint64_t pid;
        ht_run_member *latest;
    } pid_record;
    ht_map pids = ht_map_of(sizeof(pid_record));
    for (uint32_t i = 0; i < run->members.count; i++) {
        ht_run_member *member = &run->members.items[i];
        const ht_run_member *parent = ((pid_record *)ht_map_at(&pids, member->parent_pid))->latest;
        if (parent && member->forked)
            member->parent = (uint32_t)(parent - run->members.items);
        pid_record *record = ht_map_at(&pids, member->pid);
        if (record->latest && !record->latest->exited && !member->forked)
            record->latest->successor = i;
        record->latest = member;
    }
    ht_map_clear(&pids);
}

ht_run_index ht_run_index_of(const char *path, const ht_process *process)
{
    ht_run_index run = {0};
    struct stat file;
    char *target = lstat(path, &file) == 0 && S_ISLNK(file.st_mode) ? realpath(path, NULL) : NULL;
    path = target ? target : path;
    bool in_folder = strcmp(path, "-") != 0 && stat(path, &file) == 0 && S_ISREG(file.st_mode);
    if (in_folder)
        add_neighbours(&run, path, process);
    size_t others = run.members.count;
    if (in_folder)
        add_if_of_run(&run, path, process);
    if (run.members.count == others)
        *HT_PUSH(run.members) = describe(path, process);
    qsort(run.members.items, run.members.count, sizeof *run.members.items, by_start);
    drop_copies(&run, path);
    link_images(&run);
    free(target);
    return run;
}

ht_run_index ht_run_index_as_written(const char *first_path, uint64_t run_id)
{
    ht_run_index run = {.as_written = true};
    const ht_process process = {.run_id = run_id};
    add_neighbours(&run, first_path, &process);
    add_if_of_run(&run, first_path, &process);
    if (run.members.count)
        qsort(run.members.items, run.members.count, sizeof *run.members.items, by_start);
    return run;
}

void ht_run_index_release(ht_run_index *run)
{
    for (size_t i = 0; i < run->members.count; i++)
        release_member(&run->members.items[i]);
    free(run->members.items);
    *run = (ht_run_index){0};
}

uint64_t ht_run_length_ms(const ht_run_index *run)
{
    uint64_t end = 0;
    for (size_t i = 0; i < run->members.count; i++)
        end = ht_max(end, run->members.items[i].start_ms + run->members.items[i].last_seen_ms);
    return end - run->members.items[0].start_ms;
}

uint32_t ht_run_last_image(const ht_run_index *run, uint32_t member)
{
    while (run->members.items[member].successor != HT_NO_ID)
        member = run->members.items[member].successor;
    return member;
}
