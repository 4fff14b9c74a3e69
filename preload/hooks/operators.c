#include "preload/hooks/operators.h"

#include <stdlib.h>

#include "preload/hooks/record.h"
#include "preload/system/image.h"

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

typedef struct {
    ht_function *next;    /* NULL if the program started without a C++ runtime */
    ht_function *forward; /* the same, if it calls malloc or free; else NULL */
} cxx_operator;

#define POSITION(name, form) AT##name,
#define NAME(name, form) #name,
enum { NEW_OPERATORS(POSITION) DELETE_OPERATORS(POSITION) OPERATOR_COUNT };
static const char *const names[] = {NEW_OPERATORS(NAME) DELETE_OPERATORS(NAME)};
static cxx_operator operators[OPERATOR_COUNT];

/* Where nothing follows ours, ours must not be found either: a plugin that is loaded later has its own, or
 * brings a C++ runtime. The loader passes over a symbol whose value is 0. */
void ht_operators_find(void)
{
    const struct link_map *self = ht_dynamic_self();
    uintptr_t *unwanted[OPERATOR_COUNT];
    size_t unwanted_count = 0;
    for (size_t i = 0; i < OPERATOR_COUNT; i++) {
        const struct link_map *owner = ht_dynamic_next(names[i]).object;
        if (owner) {
            operators[i].next = ht_dynamic_next_function(names[i]);
            operators[i].forward = owner == ht_real.replacement ? NULL : operators[i].next;
        } else if (self)
            unwanted[unwanted_count++] = &ht_dynamic_find(self, names[i]).symbol->st_value;
    }
    if (!ht_image_has_sanitizer())
        ht_dynamic_patch(unwanted, unwanted_count, 0);
}

/* For code that was bound to ours all the same, by a weak reference or under musl. It does what a C++ runtime
 * would, and leaves failure to the one that has been loaded since, if there is one. */
static void *new_without_runtime(size_t position, unsigned form, size_t size, uintptr_t second,
                                 uintptr_t third)
{
    size_t bytes = size ? size : 1;
    void *block =
        form & ALIGNED ? aligned_alloc(second, ht_max(ht_round_up(bytes, second), bytes)) : malloc(bytes);
    if (block)
        return block;
    new_function *next = (new_function *)ht_dynamic_next_function(names[position]);
    if (!next && !(form & NOTHROW))
        abort();
    return next ? next(size, second, third) : NULL;
}

/* std::get_new_handler, or NULL without a C++ runtime. */
extern ht_function *_ZSt15get_new_handlerv(void) __attribute__((weak, visibility("default")));

HT_LONG_WAY void *new_recorded(size_t size, uintptr_t second, uintptr_t third, size_t position, unsigned form)
{
    ht_real_ensure();
    new_function *next = (new_function *)operators[position].next;
    if (!next)
        return new_without_runtime(position, form, size, second, third);
    if (operators[position].forward)
        return next(size, second, third);
    for (;;) {
        ht_record_prepare();
        ht_sampler_close();
        void *block = next(size, second, third);
        /* jemalloc's is built on aligned_alloc. It has no short way, so the sampler need not hear of that. */
        if (form & ALIGNED && block && (uintptr_t)block == ht_this_thread.last_allocated)
            return block;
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

HT_LONG_WAY void delete_recorded(void *block, uintptr_t second, uintptr_t third, size_t position)
{
    ht_real_ensure();
    ht_release_function *next = (ht_release_function *)operators[position].next;
    if (!next)
        free(block);
    else if (operators[position].forward)
        next(block, second, third);
    else
        ht_record_release_now(block, second, third, next);
}

#define DEFINE_NEW(name, form)                                                                               \
    HT_HOOK new_function name;                                                                               \
    void *name(size_t size, uintptr_t second, uintptr_t third)                                               \
    {                                                                                                        \
        const cxx_operator *real = &operators[AT##name];                                                     \
        if (real->forward)                                                                                   \
            return ((new_function *)real->forward)(size, second, third);                                     \
        if (!((form)&ALIGNED) && real->next && ht_sampler_skips_allocation(size))                            \
            return ((new_function *)real->next)(size, second, third);                                        \
        return new_recorded(size, second, third, AT##name, form);                                            \
    }

#define DEFINE_DELETE(name, form)                                                                            \
    HT_HOOK ht_release_function name;                                                                        \
    void name(void *block, uintptr_t second, uintptr_t third)                                                \
    {                                                                                                        \
        const cxx_operator *real = &operators[AT##name];                                                     \
        if (real->forward)                                                                                   \
            ((ht_release_function *)real->forward)(block, second, third);                                    \
        else if (real->next)                                                                                 \
            ht_record_release((ht_release_function *)real->next, block, second, third);                      \
        else                                                                                                 \
            delete_recorded(block, second, third, AT##name);                                                 \
    }

NEW_OPERATORS(DEFINE_NEW)
DELETE_OPERATORS(DEFINE_DELETE)
