/* Memory that the program takes from the kernel itself. The C library's own mappings never come here, and
 * another allocator's are passed over, since its blocks are recorded already.
 *
 * A note follows its real call, so that a failure leaves none. But memory that is given up can go to another
 * thread at once, whose note may then come first. So a note before the call says what is about to go. */
#include <stdarg.h>
#include <sys/mman.h>

#include "preload/hooks/record.h"
#include "preload/system/image.h"

enum { UNRECORDED_OBJECTS_MAX = 8 };

static struct {
    void *(*mmap)(void *address, size_t size, int protection, int flags, int fd, off_t offset);
    int (*munmap)(void *address, size_t size);
    void *(*mremap)(void *address, size_t old_size, size_t size, int flags, ...);
    int (*mprotect)(void *address, size_t size, int protection);
    int (*brk)(void *end);
    void *(*sbrk)(intptr_t change);
    bool found;
    ht_address_range unrecorded[UNRECORDED_OBJECTS_MAX]; /* this library and the allocators */
    atomic_size_t unrecorded_count;                      /* 0: nothing is recorded */
} real;

/* Until the program has some, only a change to PROT_NONE can matter. JITs and collectors make many others. */
static atomic_bool has_inaccessible_memory;

static bool can_record(void)
{
    return ht_image_has_glibc() && !ht_image_has_sanitizer();
}

static size_t find_unrecorded_objects(void)
{
    size_t count = 0;
    bool past_libc = false;
    for (const struct link_map *map = _r_debug.r_map; map && count < UNRECORDED_OBJECTS_MAX;
         map = map->l_next) {
        past_libc |= ht_dynamic_find(map, "gnu_get_libc_version").symbol != NULL;
        ht_object object;
        if ((map == ht_dynamic_self() || (!past_libc && ht_dynamic_find(map, "malloc").symbol)) &&
            ht_loader_find((uintptr_t)map->l_ld, &object))
            real.unrecorded[count++] = object.extent;
    }
    return count;
}

/* Whether the program, or a library that comes before this one, has hooks of its own. */
static bool is_behind_wrapper(void)
{
    static const char *const names[] = {"mmap", "mmap64", "munmap", "mremap", "mprotect", "brk", "sbrk"};
    const struct link_map *self = ht_dynamic_is_late() ? NULL : ht_dynamic_self();
    for (const struct link_map *map = self ? self->l_prev : NULL; map; map = map->l_prev)
        for (size_t i = 0; i < HT_COUNT(names); i++)
            if (ht_dynamic_find(map, names[i]).symbol)
                return true;
    return false;
}

#define LOOK_UP(name) (real.name = (__typeof__(real.name))ht_dynamic_next_function(#name))

/* An allocator that is starting may be the first caller, so this is apart from ht_real_find, which can
 * allocate.
 */
static void find_real_functions(void)
{
    if (HT_LIKELY(real.found))
        return;
    LOOK_UP(mmap);
    LOOK_UP(munmap);
    LOOK_UP(mremap);
    LOOK_UP(mprotect);
    LOOK_UP(brk);
    LOOK_UP(sbrk);
    real.found = true;
    if (can_record() && !is_behind_wrapper())
        real.unrecorded_count = find_unrecorded_objects();
}

/* A wrapper hides who called, which may be an allocator that is starting and must not be called back. So its
 * calls count only from here on, and the reader tells the allocator's by their stacks. */
__attribute__((constructor)) static void start_recording_mappings(void)
{
    find_real_functions();
    if (can_record() && !real.unrecorded_count && ht_lifecycle_recorder())
        real.unrecorded_count = find_unrecorded_objects();
}

/* The linker sends this library's own calls here, past any wrapper: that may hold a lock while we record. */
__typeof__(mmap) __wrap_mmap;     /* NOLINT(bugprone-reserved-identifier) */
__typeof__(munmap) __wrap_munmap; /* NOLINT(bugprone-reserved-identifier) */
__typeof__(mremap) __wrap_mremap; /* NOLINT(bugprone-reserved-identifier) */

void *__wrap_mmap(void *address, size_t size, int protection, int flags, int fd, off_t offset)
{
    find_real_functions();
    return real.mmap(address, size, protection, flags, fd, offset);
}

int __wrap_munmap(void *address, size_t size)
{
    find_real_functions();
    return real.munmap(address, size);
}

/* We never name the new address. */
void *__wrap_mremap(void *old, size_t old_size, size_t size, int flags, ...)
{
    find_real_functions();
    return real.mremap(old, old_size, size, flags);
}

/* Every hook starts with this. */
static bool is_recorded(const void *return_address)
{
    find_real_functions();
    size_t count = real.unrecorded_count;
    for (size_t i = 0; i < count; i++)
        if (ht_address_range_has(real.unrecorded[i], (uintptr_t)return_address))
            return false;
    return count > 0;
}

#define CALLER_IS_RECORDED() is_recorded(__builtin_return_address(0))

static size_t whole_pages(size_t size)
{
    return ht_round_up(size, (size_t)getpagesize());
}

/* Only what can become a block needs a stack. */
static void note(ht_note_kind kind, const void *address, size_t size, int flags, const void *hook_frame)
{
    bool opens = flags & (HT_MAPPING_ACCESS | HT_MAPPING_MOVED);
    ht_record_note_from(&(ht_note){.kind = kind, .values = {(uintptr_t)address, size, (uint64_t)flags}},
                        opens ? hook_frame : NULL);
}

HT_INLINE void *map(void *wish, size_t size, int protection, int flags, int fd, off_t offset, bool recorded,
                    const void *hook_frame)
{
    void *address = real.mmap(wish, size, protection, flags, fd, offset);
    bool own = (flags & (MAP_TYPE | MAP_ANONYMOUS)) == (MAP_PRIVATE | MAP_ANONYMOUS);
    /* Only a system call, which a sandbox may forbid, could tell a memfd from a file. But files are mostly
     * read. */
    bool shared = flags & MAP_SHARED && (flags & MAP_ANONYMOUS || protection & PROT_WRITE);
    if (recorded && address != MAP_FAILED && (own || shared || flags & MAP_FIXED)) {
        int access = own || shared ? protection & HT_MAPPING_ACCESS : 0;
        if ((own || shared) && !access)
            has_inaccessible_memory = true;
        note(HT_NOTE_MAP, address, whole_pages(size),
             access | (own ? 0 : HT_MAPPING_FOREIGN) | (shared ? HT_MAPPING_SHARED : 0), hook_frame);
    }
    return ht_returning(address);
}

HT_HOOK void *mmap(void *address, size_t size, int protection, int flags, int fd, off_t offset)
{
    return map(address, size, protection, flags, fd, offset, CALLER_IS_RECORDED(), HT_HOOK_FRAME);
}

HT_HOOK void *mmap64(void *address, size_t size, int protection, int flags, int fd, off64_t offset)
{
    return map(address, size, protection, flags, fd, offset, CALLER_IS_RECORDED(), HT_HOOK_FRAME);
}

HT_HOOK int munmap(void *address, size_t size)
{
    if (!CALLER_IS_RECORDED())
        return real.munmap(address, size);
    note(HT_NOTE_RELEASING, address, 0, 0, NULL);
    int result = real.munmap(address, size);
    if (result == 0)
        note(HT_NOTE_UNMAP, address, whole_pages(size), 0, NULL);
    return result;
}

HT_HOOK void *mremap(void *old, size_t old_size, size_t size, int flags, ...)
{
    enum { KEEPS_OLD = 4 }; /* MREMAP_DONTUNMAP, which older headers lack */
    va_list values;
    va_start(values, flags);
    void *wish = flags & (MREMAP_FIXED | KEEPS_OLD) ? va_arg(values, void *) : NULL;
    va_end(values);
    if (!CALLER_IS_RECORDED())
        return real.mremap(old, old_size, size, flags, wish);
    note(HT_NOTE_RELEASING, old, 0, 0, NULL);
    void *address = real.mremap(old, old_size, size, flags, wish);
    size_t before = whole_pages(old_size), after = whole_pages(size);
    if (address == old && after <= before) {
        note(HT_NOTE_UNMAP, (char *)old + after, before - after, 0, NULL);
    } else if (address != MAP_FAILED) {
        if (!(flags & KEEPS_OLD))
            note(HT_NOTE_UNMAP, old, before, 0, NULL);
        note(HT_NOTE_MAP, address, after, HT_MAPPING_MOVED, HT_HOOK_FRAME);
    }
    return ht_returning(address);
}

HT_HOOK int mprotect(void *address, size_t size, int protection)
{
    bool recorded = CALLER_IS_RECORDED();
    int access = protection & HT_MAPPING_ACCESS, result = real.mprotect(address, size, protection);
    if (recorded && result == 0 && (!access || has_inaccessible_memory)) {
        has_inaccessible_memory = true;
        note(HT_NOTE_PROTECT, address, whole_pages(size), access, HT_HOOK_FRAME);
    }
    return result;
}

/* The break is not thread-safe in the first place, so its notes can all come afterwards. */
HT_INLINE void note_break(const char *old, const char *now, const void *hook_frame)
{
    if (now > old) {
        note(HT_NOTE_MAP, old, (size_t)(now - old), PROT_READ | PROT_WRITE, hook_frame);
    } else if (now < old) {
        note(HT_NOTE_RELEASING, now, 0, 0, NULL);
        note(HT_NOTE_UNMAP, now, (size_t)(old - now), 0, NULL);
    }
}

HT_HOOK void *sbrk(intptr_t change)
{
    bool recorded = CALLER_IS_RECORDED();
    char *old = real.sbrk(change);
    if (recorded && (intptr_t)old != -1)
        note_break(old, old + change, HT_HOOK_FRAME);
    return ht_returning(old);
}

HT_HOOK int brk(void *end)
{
    if (!CALLER_IS_RECORDED())
        return real.brk(end);
    const char *old = real.sbrk(0);
    int result = real.brk(end);
    if (result == 0)
        note_break(old, real.sbrk(0), HT_HOOK_FRAME);
    return result;
}
