#include "preload/hooks/operators.h"

#include <dlfcn.h>
#include <stdlib.h>

#include "preload/hooks/record.h"

/* Each operator by its mangled name, with its form. An alignment is the second argument of new. */
#define NEW_OPERATORS(X)                                                                                     \
    X(_Znwm, 0)                                                                                              \
    X(_Znam, 0)                                                                                              \
    X(_ZnwmRKSt9nothrow_t, NOTHROW)                                                                          \
    X(_ZnamRKSt9nothrow_t, NOTHROW)                                                                          \
    X(_ZnwmSt11align_val_t, ALIGNED)                                                                         \
    X(_ZnamSt11align_val_t, ALIGNED)                                                                         \
    X(_ZnwmSt11align_val_tRKSt9nothrow_t, ALIGNED | NOTHROW)                                                 \
    X(_ZnamSt11align_val_tRKSt9nothrow_t, ALIGNED | NOTHROW)

#define DELETE_OPERATORS(X)                                                                                  \
    X(_ZdlPv, 0)                                                                                             \
    X(_ZdaPv, 0)                                                                                             \
    X(_ZdlPvm, 0)                                                                                            \
    X(_ZdaPvm, 0)                                                                                            \
    X(_ZdlPvRKSt9nothrow_t, 0)                                                                               \
    X(_ZdaPvRKSt9nothrow_t, 0)                                                                               \
    X(_ZdlPvSt11align_val_t, 0)                                                                              \
    X(_ZdaPvSt11align_val_t, 0)                                                                              \
    X(_ZdlPvmSt11align_val_t, 0)                                                                             \
    X(_ZdaPvmSt11align_val_t, 0)                                                                             \
    X(_ZdlPvSt11align_val_tRKSt9nothrow_t, 0)                                                                \
    X(_ZdaPvSt11align_val_tRKSt9nothrow_t, 0)

enum { ALIGNED = 1, NOTHROW = 2 };

/* Every form takes at most three word-sized arguments, in registers, so one type forwards them all. */
typedef void *new_function(size_t size, uintptr_t second, uintptr_t third);
typedef void delete_function(void *block, uintptr_t second, uintptr_t third);

typedef struct {
    ht_function *next; /* NULL if the program started without a C++ runtime */
    bool bypasses_malloc;
} cxx_operator;

#define POSITION(name, form) AT##name,
#define NAME(name, form) #name,
enum { NEW_OPERATORS(POSITION) DELETE_OPERATORS(POSITION) OPERATOR_COUNT };
static const char *const names[] = {NEW_OPERATORS(NAME) DELETE_OPERATORS(NAME)};
static cxx_operator operators[OPERATOR_COUNT];

static const void *module_of(const void *address)
{
#if __GLIBC_PREREQ(2, 35)
    /* dladdr would search the module's symbols too, which takes far longer. */
    struct dl_find_object found;
    if (_dl_find_object((void *)address, &found) == 0)
        return found.dlfo_map_start;
#endif
    Dl_info module;
    return dladdr(address, &module) ? module.dli_fbase : NULL;
}

void ht_operators_find(void)
{
    /* A C program costs one failed look-up, not twenty. */
    if (!dlsym(RTLD_NEXT, names[0]))
        return;
    const void *allocator = module_of(dlsym(RTLD_NEXT, "malloc"));
    for (size_t i = 0; i < OPERATOR_COUNT; i++) {
        ht_function *next = ht_real_look_up(RTLD_NEXT, names[i]);
        operators[i] = (cxx_operator){next, next && module_of((void *)(uintptr_t)next) == allocator};
    }
}

/* For a C++ plugin of a C program: the operator that the plugin would have been bound to. */
static HT_COLD new_function *find_for_caller(size_t position, const void *caller)
{
    Dl_info module = {0};
    dladdr(caller, &module);
    const char *const libraries[] = {module.dli_fname, "libstdc++.so.6", "libc++abi.so.1"};
    for (size_t i = 0; i < HT_COUNT(libraries); i++) {
        void *handle = libraries[i] && *libraries[i] ? dlopen(libraries[i], RTLD_LAZY | RTLD_NOLOAD) : NULL;
        if (!handle)
            continue;
        ht_function *function = ht_real_look_up(handle, names[position]);
        dlclose(handle);
        if (function && module_of((void *)(uintptr_t)function) != module_of(operators))
            return (new_function *)function;
    }
    abort();
}

/* Does what the C++ runtime would, and leaves failure to it: the new-handler, then bad_alloc. */
static void *new_without_runtime(size_t position, unsigned form, size_t size, uintptr_t second,
                                 uintptr_t third, const void *caller)
{
    size_t bytes = size ? size : 1;
    void *block =
        form & ALIGNED ? aligned_alloc(second, ht_max(ht_round_up(bytes, second), bytes)) : malloc(bytes);
    return block ? block : find_for_caller(position, caller)(size, second, third);
}

/* std::get_new_handler, or NULL without a C++ runtime. */
extern ht_function *_ZSt15get_new_handlerv(void) __attribute__((weak, visibility("default")));

static __attribute__((noinline)) void *new_recorded(size_t position, unsigned form, size_t size,
                                                    uintptr_t second, uintptr_t third)
{
    new_function *next = (new_function *)operators[position].next;
    for (;;) {
        ht_record_prepare();
        void *block = next(size, second, third);
        void *kept = ht_record_allocation(block, form & ALIGNED ? HT_MEMALIGN : HT_MALLOC, size,
                                          form & ALIGNED ? second : 0, HT_HOOK_FRAME);
        if (kept || !block || form & NOTHROW)
            return kept;
        /* An enforced heap has refused it. Only the allocator can throw, so ask it for the impossible. */
        ht_function *make_room = _ZSt15get_new_handlerv ? _ZSt15get_new_handlerv() : NULL;
        if (!make_room)
            return next(SIZE_MAX / 2, second, third);
        make_room();
    }
}

static void delete_recorded(size_t position, void *block, uintptr_t second, uintptr_t third)
{
    if (block)
        ht_record_free(block, NULL);
    ht_this_thread.deleting = (uintptr_t)block;
    ((delete_function *)operators[position].next)(block, second, third);
    ht_this_thread.deleting = 0;
}

#define DEFINE_NEW(name, form)                                                                               \
    HT_HOOK new_function name;                                                                               \
    void *name(size_t size, uintptr_t second, uintptr_t third)                                               \
    {                                                                                                        \
        ht_real_ensure();                                                                                    \
        if (operators[AT##name].bypasses_malloc)                                                             \
            return new_recorded(AT##name, form, size, second, third);                                        \
        if (operators[AT##name].next)                                                                        \
            return ((new_function *)operators[AT##name].next)(size, second, third);                          \
        return new_without_runtime(AT##name, form, size, second, third, __builtin_return_address(0));        \
    }

#define DEFINE_DELETE(name, form)                                                                            \
    HT_HOOK delete_function name;                                                                            \
    void name(void *block, uintptr_t second, uintptr_t third)                                                \
    {                                                                                                        \
        ht_real_ensure();                                                                                    \
        if (operators[AT##name].bypasses_malloc)                                                             \
            delete_recorded(AT##name, block, second, third);                                                 \
        else if (operators[AT##name].next)                                                                   \
            ((delete_function *)operators[AT##name].next)(block, second, third);                             \
        else                                                                                                 \
            free(block);                                                                                     \
    }

NEW_OPERATORS(DEFINE_NEW)
DELETE_OPERATORS(DEFINE_DELETE)
