#include "tools/attach/remote.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>

#include "core/base/syscalls.h"
#include "core/launch/attach.h"
#include "tools/scan/tracee.h"

enum { PAGE = 4096, OBJECTS_MAX = 1 << 14, SEGMENTS_MAX = 64, ENTRIES_MAX = 1024, CHAIN_MAX = 4096 };
enum { OLD_VERSION = 0x8000 };

bool ht_remote_read(const ht_remote *remote, uint64_t address, void *bytes, size_t size)
{
    return pread(remote->memory, bytes, size, (off_t)address) == (ssize_t)size;
}

bool ht_remote_write(const ht_remote *remote, uint64_t address, const void *bytes, size_t size)
{
    return pwrite(remote->memory, bytes, size, (off_t)address) == (ssize_t)size;
}

/* 0 if it cannot be read. */
static uint32_t read_item(const ht_remote *remote, uint64_t table, uint64_t index)
{
    uint32_t item = 0;
    ht_remote_read(remote, table + index * sizeof item, &item, sizeof item);
    return item;
}

static bool holds_name(const ht_remote *remote, uint64_t address, const char *name)
{
    char there[64];
    size_t size = strlen(name) + 1;
    return size <= sizeof there && ht_remote_read(remote, address, there, size) &&
           memcmp(there, name, size) == 0;
}

static void try_symbol(const ht_remote *remote, const ht_remote_object *object, uint64_t index,
                       const char *name, Elf64_Sym *found)
{
    Elf64_Sym symbol;
    Elf64_Half version = 0;
    if (!ht_remote_read(remote, object->symbols + index * sizeof symbol, &symbol, sizeof symbol) ||
        symbol.st_shndx == SHN_UNDEF || !holds_name(remote, object->names + symbol.st_name, name))
        return;
    if (object->versions)
        ht_remote_read(remote, object->versions + index * sizeof version, &version, sizeof version);
    if (!found->st_shndx || !(version & OLD_VERSION))
        *found = symbol;
}

static uint32_t classic_hash(const char *name)
{
    uint32_t hash = 0;
    for (; *name; name++) {
        hash = (hash << 4) + (uint8_t)*name;
        hash = (hash ^ (hash >> 24 & 0xf0)) & 0x0fffffff;
    }
    return hash;
}

Elf64_Sym ht_remote_symbol(const ht_remote *remote, const ht_remote_object *object, const char *name)
{
    Elf64_Sym found = {0};
    bool gnu = object->gnu_hash;
    uint64_t table = gnu ? object->gnu_hash : object->classic_hash,
             bucket_count = read_item(remote, table, 0);
    if (!bucket_count)
        return found;
    uint64_t buckets = gnu ? 4 + 2 * (uint64_t)read_item(remote, table, 2) : 2;
    uint64_t chains = buckets + bucket_count - (gnu ? read_item(remote, table, 1) : 0);
    uint64_t at =
        read_item(remote, table, buckets + (gnu ? ht_gnu_hash(name) : classic_hash(name)) % bucket_count);
    for (unsigned steps = 0; at && steps < CHAIN_MAX; steps++) {
        try_symbol(remote, object, at, name, &found);
        uint32_t link = read_item(remote, table, chains + at);
        at = !gnu ? link : link & 1 ? 0 : at + 1;
    }
    return found;
}

uint64_t ht_remote_address(const ht_remote *remote, const ht_remote_object *object, const char *name)
{
    uint64_t value = ht_remote_symbol(remote, object, name).st_value;
    return value ? object->bias + value : 0;
}

static void read_dynamic(const ht_remote *remote, ht_remote_object *object, uint64_t address)
{
    object->dynamic = address;
    uint64_t soname = 0;
    Elf64_Dyn entry;
    for (unsigned i = 0;
         i < ENTRIES_MAX && ht_remote_read(remote, address + i * sizeof entry, &entry, sizeof entry) &&
         entry.d_tag != DT_NULL;
         i++) {
        /* The loader adds the bias in place, unless the entries are read-only. */
        uint64_t value = entry.d_un.d_val, place = value < object->bias ? value + object->bias : value;
        object->symbols = entry.d_tag == DT_SYMTAB ? place : object->symbols;
        object->names = entry.d_tag == DT_STRTAB ? place : object->names;
        object->gnu_hash = entry.d_tag == DT_GNU_HASH ? place : object->gnu_hash;
        object->classic_hash = entry.d_tag == DT_HASH ? place : object->classic_hash;
        object->versions = entry.d_tag == DT_VERSYM ? place : object->versions;
        soname = entry.d_tag == DT_SONAME ? value : soname;
    }
    object->is_heaptrace = soname && holds_name(remote, object->names + soname, "libheaptrace.so");
}

static void add_segment(ht_remote_object *object, const Elf64_Phdr *segment)
{
    ht_area area = {object->bias + segment->p_vaddr, object->bias + segment->p_vaddr + segment->p_memsz};
    object->image = (ht_area){object->image.end ? object->image.start : area.start, area.end};
    if (area.start < object->code.end + object->slack)
        object->slack = 0;
    if (segment->p_flags & PF_X) {
        object->code = area;
        object->slack = ht_round_up(area.end, PAGE) - area.end;
    }
    if (ht_area_holds(area, object->unwind_header))
        object->unwind_segment = area;
}

/* Takes `first` for the start of an object. What cannot be read stays zero. */
static ht_remote_object read_object_from(const ht_remote *remote, const ht_target_mapping *first)
{
    ht_remote_object object = {0};
    Elf64_Ehdr header;
    Elf64_Phdr segments[SEGMENTS_MAX];
    if (!first || !ht_remote_read(remote, first->area.start, &header, sizeof header) ||
        memcmp(header.e_ident, ELFMAG, SELFMAG) != 0 || header.e_phnum > SEGMENTS_MAX)
        return object;
    /* patchelf moves the table of segments to the end. */
    const ht_target_mapping *holder = first,
                            *end = remote->target.mappings.items + remote->target.mappings.count;
    while (holder < end && (holder->inode != first->inode ||
                            header.e_phoff - holder->file_offset >= holder->area.end - holder->area.start))
        holder++;
    if (holder == end || !ht_remote_read(remote, holder->area.start + header.e_phoff - holder->file_offset,
                                         segments, header.e_phnum * sizeof *segments))
        return object;
    for (size_t i = header.e_phnum; i-- > 0;)
        if (segments[i].p_type == PT_LOAD)
            object.bias = first->area.start - ht_round_down(segments[i].p_vaddr, PAGE);
    for (size_t i = 0; i < header.e_phnum; i++)
        if (segments[i].p_type == PT_GNU_EH_FRAME)
            object.unwind_header = object.bias + segments[i].p_vaddr;
        else if (segments[i].p_type == PT_DYNAMIC)
            read_dynamic(remote, &object, object.bias + segments[i].p_vaddr);
    for (size_t i = 0; i < header.e_phnum; i++)
        if (segments[i].p_type == PT_LOAD)
            add_segment(&object, &segments[i]);
    return object;
}

/* The first page of a small file is mapped more than once, so each place is tried. */
static ht_remote_object read_object(const ht_remote *remote, uint64_t dynamic)
{
    const ht_target_mapping *mappings = remote->target.mappings.items;
    const ht_target_mapping *inner = ht_target_mapping_at(&remote->target, dynamic);
    for (size_t i = inner ? (size_t)(inner - mappings) + 1 : 0; i-- > 0;) {
        if (mappings[i].inode != inner->inode || mappings[i].file_offset != 0)
            continue;
        ht_remote_object object = read_object_from(remote, &mappings[i]);
        if (object.dynamic == dynamic)
            return object;
    }
    return (ht_remote_object){0};
}

ht_remote_object *ht_remote_object_at(const ht_remote *remote, uint64_t address)
{
    for (size_t i = 0; i < remote->objects.count; i++)
        if (ht_area_holds(remote->objects.items[i].image, address))
            return &remote->objects.items[i];
    return NULL;
}

static void forget_objects(ht_remote *remote)
{
    while (remote->objects.count)
        free((void *)remote->objects.items[--remote->objects.count].unwind_copy.extent.start);
    remote->libc = remote->loader = NULL;
}

static uint64_t auxiliary_value(pid_t pid, uint64_t type)
{
    FILE *file = ht_task_open(pid, "auxv");
    uint64_t value = 0;
    for (Elf64_auxv_t entry; file && fread(&entry, sizeof entry, 1, file) == 1;)
        value = entry.a_type == type ? entry.a_un.a_val : value;
    if (file)
        fclose(file);
    return value;
}

static bool is_64_bit(pid_t pid)
{
    FILE *file = ht_task_open(pid, "exe");
    unsigned char identity[EI_NIDENT];
    bool other = file && fread(identity, sizeof identity, 1, file) == 1 && identity[EI_CLASS] != ELFCLASS64;
    if (file)
        fclose(file);
    return !other;
}

/* The kernel gives no base for a static program, nor when the loader is run as a program. */
static bool find_loader(ht_remote *remote, ht_error *error)
{
    pid_t pid = remote->target.pid;
    if (!is_64_bit(pid))
        return ht_fail(error, "it is a 32-bit program and heaptrace is 64-bit; build it for 64 bits");
    uint64_t headers = auxiliary_value(pid, AT_PHDR), base = auxiliary_value(pid, AT_BASE);
    ht_remote_object loader =
        read_object_from(remote, ht_target_mapping_at(&remote->target, base ? base : headers));
    Elf64_Sym state = ht_remote_symbol(remote, &loader, HT_LOADER_STATE);
    remote->loader_state =
        (ht_area){loader.bias + state.st_value, loader.bias + state.st_value + state.st_size};
    remote->loader_debug = state.st_value ? ht_remote_address(remote, &loader, "_r_debug") : 0;
    if (remote->loader_debug || !loader.image.end)
        return true;
    if (ht_remote_address(remote, &loader, "_dlstart") || base)
        return ht_fail(error,
                       "it is linked to musl, and heaptrace works only with glibc; build it against glibc");
    return ht_fail(error,
                   "it is statically linked, so no library can be loaded into it; link it dynamically");
}

static void read_objects(ht_remote *remote)
{
    struct r_debug debug;
    if (!ht_remote_read(remote, remote->loader_debug, &debug, sizeof debug) || debug.r_state != RT_CONSISTENT)
        return;
    struct link_map link = {.l_next = debug.r_map};
    for (const struct link_map *previous = NULL, *next; (next = link.l_next); previous = next) {
        /* The list has changed under us. */
        if (remote->objects.count == OBJECTS_MAX ||
            !ht_remote_read(remote, (uintptr_t)next, &link, sizeof link) || link.l_prev != previous) {
            forget_objects(remote);
            return;
        }
        *HT_PUSH(remote->objects) = read_object(remote, (uintptr_t)link.l_ld);
    }
}

static bool has_sanitizer(const ht_remote *remote, const ht_remote_object *object)
{
    return ht_remote_address(remote, object, "__sanitizer_print_stack_trace");
}

/* Only what comes before the C library can stand in for its malloc. */
static bool find_libc(ht_remote *remote, ht_error *error)
{
    for (size_t i = 0; i < remote->objects.count; i++) {
        ht_remote_object *object = &remote->objects.items[i];
        if (!object->image.end) /* it may be the allocator, or be being mapped */
            return true;
        if (ht_remote_address(remote, object, "gnu_get_libc_version")) {
            Elf64_Sym fork = ht_remote_symbol(remote, object, "fork");
            remote->fork =
                (ht_area){object->bias + fork.st_value, object->bias + fork.st_value + fork.st_size};
            remote->loader = ht_remote_object_at(remote, remote->loader_debug);
            remote->libc = remote->loader ? object : NULL;
            return ht_remote_address(remote, object, "dlopen") ||
                   ht_fail(error, "its glibc is older than 2.34; start it under heaptrace run");
        }
        object->is_allocator = ht_remote_address(remote, object, "malloc");
        if (object->is_heaptrace)
            return ht_fail(error,
                           "it was started with libheaptrace.so, so it is recorded already; read that trace");
        if (object->is_allocator && has_sanitizer(remote, object))
            return ht_fail(error, "it is built with a sanitizer, which replaces malloc; trace a plain build");
        if (object->is_allocator && i == 0)
            return ht_fail(error, "the program itself defines malloc, so its calls cannot be redirected; put "
                                  "that allocator in a shared library");
    }
    return true;
}

static int open_memory(pid_t pid)
{
    char path[32];
    snprintf(path, sizeof path, "/proc/%d/mem", pid);
    return ht_open(AT_FDCWD, path, O_RDWR);
}

/* The lock keeps two attaches apart, whatever their releases. */
static bool take_memory(ht_remote *remote, ht_error *error)
{
    pid_t pid = remote->target.pid;
    ht_close(remote->memory);
    if ((remote->memory = open_memory(pid)) < 0)
        return errno == ENOENT || errno == ESRCH ? ht_fail(error, "it has ended")
                                                 : ht_tracee_explain_refusal(pid, errno, error);
    return flock(remote->memory, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK ||
           ht_fail(error, "another heaptrace attach is recording it; stop that first");
}

bool ht_remote_survey(ht_remote *remote, ht_error *error)
{
    forget_objects(remote);
    char byte;
    bool has_executed = pread(remote->memory, &byte, 1, 0) == 0;
    if ((has_executed && !take_memory(remote, error)) || !ht_target_read_mappings(&remote->target, error) ||
        !find_loader(remote, error))
        return false;
    read_objects(remote);
    return find_libc(remote, error);
}

bool ht_remote_open(ht_remote *remote, pid_t pid, ht_error *error)
{
    *remote = (ht_remote){.target = {.pid = pid, .task = pid}, .memory = -1};
    uint64_t group = ht_task_status(pid, "Tgid");
    if (!group)
        return ht_fail(error, "there is no such process");
    if (group != (uint64_t)pid)
        return ht_fail(error, "it is a thread; attach to its process, %d", (int)group);
    if (ht_tracee_has_ended(pid))
        return ht_fail(error, ht_task_status(pid, "Threads") > 1
                                  ? "its main thread has ended; start it under heaptrace run"
                                  : "it has ended, or is part of the kernel");
    return take_memory(remote, error);
}

void ht_remote_close(ht_remote *remote)
{
    forget_objects(remote);
    free(remote->objects.items);
    ht_target_release(&remote->target);
    ht_close(remote->memory);
}
