#include "tools/attach/load.h"

#include <dlfcn.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "core/base/syscalls.h"
#include "core/trace/chunks.h"
#include "tools/collector/process.h"
#include "tools/run/library.h"
#include "tools/support/clock.h"
#include "tools/support/strings.h"

enum { LIBRARY_SIZE_MAX = 256 << 20, SURVEY_PATIENCE_MS = 3000, NAP_US = 200 };

typedef struct {
    const ht_library_file *library;
    ht_remote *remote;
    ht_held_thread *thread;
    char refusal[512]; /* the loader's words */
    ht_error *error;
} loader;

/* Empty unless it is a plain file that can be read. */
static ht_elf_bytes read_file(const char *path)
{
    struct stat facts;
    int fd = stat(path, &facts) == 0 && S_ISREG(facts.st_mode) && facts.st_size < LIBRARY_SIZE_MAX
                 ? ht_open(AT_FDCWD, path, O_RDONLY | O_NONBLOCK)
                 : -1;
    size_t size = fd < 0 ? 0 : (size_t)facts.st_size;
    uint8_t *bytes = ht_alloc(size + 1, 1);
    size = ht_read_at(fd, bytes, size, 0) ? size : 0;
    ht_close(fd);
    return (ht_elf_bytes){bytes, size};
}

bool ht_library_file_open(ht_library_file *library, ht_error *error)
{
    *library = (ht_library_file){.path = ht_library_path(error)};
    return library->path && ((library->content = read_file(library->path)).size ||
                             ht_fail(error, "cannot read %s", library->path));
}

void ht_library_file_close(ht_library_file *library)
{
    free(library->path);
    free((void *)library->content.bytes);
}

static bool has_our_code(const loader *self, const ht_remote_object *object)
{
    const ht_target_mapping *mapping = ht_target_mapping_at(&self->remote->target, object->code.start);
    ht_elf_bytes file = self->library->content;
    uint64_t size = object->code.end - object->code.start;
    uint64_t offset = mapping ? mapping->file_offset + object->code.start - mapping->area.start : UINT64_MAX;
    if (offset > file.size || size > file.size - offset)
        return false;
    void *code = ht_alloc(size + 1, 1);
    bool same = ht_remote_read(self->remote, object->code.start, code, size) &&
                memcmp(code, file.bytes + offset, size) == 0;
    free(code);
    return same;
}

static const ht_remote_object *find_copy(const loader *self)
{
    for (size_t i = 0; i < self->remote->objects.count; i++)
        if (self->remote->objects.items[i].is_heaptrace &&
            has_our_code(self, &self->remote->objects.items[i]))
            return &self->remote->objects.items[i];
    return NULL;
}

/* Calls a function of the C library's, with `text` as its first argument unless that is NULL. */
static bool call_libc(loader *self, const char *name, char *text, uint64_t first, uint64_t second,
                      uint64_t *result)
{
    ht_remote_call call = {.function = ht_remote_address(self->remote, self->remote->libc, name),
                           .arguments = {first, second},
                           .data = text,
                           .data_size = text ? strlen(text) + 1 : 0};
    bool called = self->thread->id && ht_thread_call(self->remote, self->thread, &call, self->error);
    *result = call.result;
    return called;
}

/* The loader would answer a name that it knows with an earlier build, so each copy is spelled differently. */
static bool try_dlopen(loader *self, const char *path)
{
    char name[PATH_MAX];
    ht_text text = ht_text_in(name, sizeof name);
    ht_text_printf(&text, "%.*s./", (int)(basename(path) - path), path);
    for (size_t i = 0; i < self->remote->objects.count; i++)
        if (self->remote->objects.items[i].is_heaptrace)
            ht_text_printf(&text, "./");
    ht_text_printf(&text, "%s", basename(path));
    uint64_t handle, message;
    if (!call_libc(self, "dlopen", name, 0, RTLD_NOW | RTLD_LOCAL, &handle) || handle)
        return handle;
    if (call_libc(self, "dlerror", NULL, 0, 0, &message)) {
        self->refusal[ht_target_read(&self->remote->target, message, self->refusal,
                                     sizeof self->refusal - 1)] = '\0';
        if (ht_starts_with(self->refusal, name))
            memmove(self->refusal, self->refusal + strlen(name) + 2, sizeof self->refusal - strlen(name) - 2);
        call_libc(self, "dlerror", NULL, 0, 0, &message); /* which frees the message */
    }
    return false;
}

static bool load_by_path(loader *self)
{
    char *path = ht_format("/proc/%d/root%s", self->remote->target.pid, self->library->path);
    ht_elf_bytes there = read_file(path), here = self->library->content;
    bool same = there.size == here.size && memcmp(there.bytes, here.bytes, here.size) == 0;
    free((void *)there.bytes);
    free(path);
    return same && try_dlopen(self, self->library->path);
}

/* For a process that cannot see our file, or may not read it. */
static bool load_from_memory(loader *self)
{
    char name[] = "libheaptrace.so", path[32];
    uint64_t result;
    if (!call_libc(self, "memfd_create", name, 0, MFD_CLOEXEC, &result))
        return false;
    int theirs = (int)result, ours = theirs < 0 ? -1 : ht_take_descriptor(self->remote->target.pid, theirs);
    ht_elf_bytes content = self->library->content;
    bool written = ours >= 0 && write(ours, content.bytes, content.size) == (ssize_t)content.size;
    if (!written && !self->refusal[0])
        snprintf(self->refusal, sizeof self->refusal,
                 "it can neither open that file nor take a copy in memory");
    ht_close(ours);
    snprintf(path, sizeof path, "/proc/self/fd/%d", theirs);
    bool loaded = written && try_dlopen(self, path);
    /* close() would act on a request to cancel the thread. */
    return theirs >= 0 && call_libc(self, "syscall", NULL, SYS_close, (uint64_t)theirs, &result) && loaded;
}

/* Where the thread keeps the message that its own next dlerror would return, which our dlopen would clear; or
 * 0. errno lies in the same block. */
static uint64_t find_pending_dlerror(loader *self)
{
    Elf64_Sym pending = ht_remote_symbol(self->remote, self->remote->libc, "__libc_dlerror_result");
    Elf64_Sym neighbour = ht_remote_symbol(self->remote, self->remote->libc, "errno");
    uint64_t address;
    return ELF64_ST_TYPE(pending.st_info) == STT_TLS && ELF64_ST_TYPE(neighbour.st_info) == STT_TLS &&
                   call_libc(self, "__errno_location", NULL, 0, 0, &address)
               ? address - neighbour.st_value + pending.st_value
               : 0;
}

static bool load(loader *self)
{
    uint64_t place = find_pending_dlerror(self), pending = 0;
    if (place && ht_remote_read(self->remote, place, &pending, sizeof pending) && pending)
        ht_remote_write(self->remote, place, &(uint64_t){0}, sizeof pending);
    bool loaded = load_by_path(self) || load_from_memory(self);
    if (pending && self->thread->id)
        ht_remote_write(self->remote, place, &pending, sizeof pending);
    if (!loaded && !ht_failed(self->error))
        ht_error_set(self->error, "it cannot load %s (%s); %s", self->library->path, self->refusal,
                     strstr(self->refusal, "GLIBC_")           ? "build heaptrace against its glibc"
                     : strstr(self->refusal, strerror(EMFILE)) ? "raise its limit with prlimit --nofile"
                     : strstr(self->refusal, "TLS")
                         ? "restart it first"
                         : "put a copy that it can read at that path under its root");
    return loaded;
}

const ht_remote_object *ht_library_load(const ht_library_file *library, ht_remote *remote,
                                        ht_held_thread *thread, ht_error *error)
{
    loader self = {library, remote, thread, .error = error};
    const ht_remote_object *copy = find_copy(&self);
    if (copy || !load(&self))
        return copy;
    /* Other threads may be changing the list of objects. */
    for (uint64_t deadline_ms = ht_now_ms(CLOCK_MONOTONIC) + SURVEY_PATIENCE_MS;
         ht_remote_survey(remote, error); usleep(NAP_US)) {
        if (remote->libc && (copy = find_copy(&self)))
            return copy;
        if (ht_now_ms(CLOCK_MONOTONIC) > deadline_ms) {
            ht_error_set(error, "%s was loaded, but is not to be found in it; try again", library->path);
            break;
        }
    }
    return NULL;
}
