/* A plugin that is loaded with RTLD_DEEPBIND, or into a namespace of its own, does not call our malloc. The
 * trace must say so.
 *
 * The loader searches the RPATH of its caller, whom it knows by the return address. So these hooks must jump
 * to the real functions, which C cannot promise. */
#include <dlfcn.h>

#include "preload/hooks/record.h"

/* Each is given its hook's arguments, and returns the real function. */
ht_function *ht_before_dlopen(const char *path, int flags);
ht_function *ht_before_dlmopen(Lmid_t space, const char *path, int flags);

__attribute__((used)) ht_function *ht_before_dlopen(const char *path, int flags)
{
    ht_real_ensure();
    if (path && flags & RTLD_DEEPBIND && !(flags & RTLD_NOLOAD))
        ht_thread_note_unseen_allocator();
    return ht_real.dlopen;
}

__attribute__((used)) ht_function *ht_before_dlmopen(Lmid_t space, const char *path, int flags)
{
    ht_before_dlopen(path, space == LM_ID_BASE ? flags : flags | RTLD_DEEPBIND);
    return ht_real.dlmopen;
}

/* clang-format off */
#if defined(__x86_64__)
#define CALL_AND_JUMP(before) \
    "endbr64\n" \
    "push %rdi\n .cfi_adjust_cfa_offset 8\n" \
    "push %rsi\n .cfi_adjust_cfa_offset 8\n" \
    "push %rdx\n .cfi_adjust_cfa_offset 8\n" \
    "call " before "\n" \
    "pop %rdx\n .cfi_adjust_cfa_offset -8\n" \
    "pop %rsi\n .cfi_adjust_cfa_offset -8\n" \
    "pop %rdi\n .cfi_adjust_cfa_offset -8\n" \
    "jmp *%rax\n"
#elif defined(__aarch64__)
#define CALL_AND_JUMP(before) \
    "hint 34\n" /* bti c */ \
    "stp x0, x1, [sp, -32]!\n .cfi_adjust_cfa_offset 32\n" \
    "stp x2, x30, [sp, 16]\n .cfi_offset 30, -8\n" \
    "bl " before "\n" \
    "mov x16, x0\n" \
    "ldp x2, x30, [sp, 16]\n .cfi_restore 30\n" \
    "ldp x0, x1, [sp], 32\n .cfi_adjust_cfa_offset -32\n" \
    "br x16\n"
#endif

#define DEFINE_HOOK(name) \
    __asm__(".pushsection .text\n .p2align 4\n .globl " name "\n .type " name ", %function\n" \
            name ":\n .cfi_startproc\n" CALL_AND_JUMP("ht_before_" name) ".cfi_endproc\n" \
            ".size " name ", . - " name "\n .popsection")
/* clang-format on */

#ifdef CALL_AND_JUMP
DEFINE_HOOK("dlopen");
DEFINE_HOOK("dlmopen");
#endif
