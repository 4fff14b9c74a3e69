/* strange PLACE: allocates 12345 bytes, twice, where unwinding is hard. */
#include <limits.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <ucontext.h>

enum { PAGE = 1 << 16 };

static void allocate(void)
{
    for (int i = 0; i < 2; i++)
        free(malloc(12345));
}

static void recurse(int depth)
{
    depth ? recurse(depth - 1) : allocate();
}

static void *deep(void *result)
{
    recurse(200);
    return result;
}

static void on_smallest_stack(void)
{
    pthread_t thread;
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, PTHREAD_STACK_MIN);
    if (pthread_create(&thread, &attributes, deep, NULL) != 0)
        abort();
    pthread_join(thread, NULL);
}

/* The fiber's stack has nothing readable on either side. */
static void on_fiber(void (*function)(void))
{
    static ucontext_t fiber, home;
    char *pages = mmap(NULL, 3 * PAGE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    mprotect(pages + PAGE, PAGE, PROT_READ | PROT_WRITE);
    getcontext(&fiber);
    fiber.uc_stack = (stack_t){.ss_sp = pages + PAGE, .ss_size = PAGE};
    fiber.uc_link = &home;
    makecontext(&fiber, function, 0);
    swapcontext(&home, &fiber);
}

#ifdef __x86_64__
/* Calls its argument, with an unwind table that says RULE and with garbage in rbp. */
#define CALLER(name, rule)                                                                                   \
    void name(void (*function)(void));                                                                       \
    __asm__(".pushsection .text\n" #name ": .cfi_startproc\n push %rbp\n mov $0x5008, %ebp\n" rule           \
            "\n call *%rdi\n pop %rbp\n ret\n .cfi_endproc\n .popsection")

CALLER(call_with_wrong_size, ".cfi_def_cfa_offset 8192");
CALLER(call_with_wrong_register, ".cfi_def_cfa %rbp, 16");
CALLER(call_with_unknown_rule, ".cfi_def_cfa %r12, 16");
CALLER(call_with_signal_flag, ".cfi_signal_frame\n .cfi_def_cfa_offset 16\n .cfi_offset %rbp, -16");
CALLER(call_with_signal_flag_and_unknown_rule, ".cfi_signal_frame\n .cfi_def_cfa %r12, 16");

/* Whatever takes the frame above a flagged one for the kernel's finds an address of code in every register.
 */
static void among_decoys(void (*caller)(void (*)(void)))
{
    void (*volatile decoys[40])(void (*)(void));
    for (int i = 0; i < 40; i++)
        decoys[i] = on_fiber;
    caller(allocate);
}

static void overshoot(void)
{
    call_with_wrong_size(allocate);
}

static void from_generated_code(void)
{
    static const unsigned char code[] = {0x55, 0xff, 0xd7, 0x5d, 0xc3}; /* push, call *%rdi, pop, ret */
    void *page = mmap(NULL, PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    memcpy(page, code, sizeof code);
    mprotect(page, PAGE, PROT_READ | PROT_EXEC);
    ((void (*)(void (*)(void)))page)(allocate);
}
#endif

int main(int argc, char **argv)
{
    if (strcmp(argv[1], "smallest-stack") == 0)
        on_smallest_stack();
    if (strcmp(argv[1], "fiber") == 0)
        on_fiber(allocate);
#ifdef __x86_64__
    if (strcmp(argv[1], "generated") == 0)
        from_generated_code();
    if (strcmp(argv[1], "wrong-size") == 0)
        on_fiber(overshoot);
    if (strcmp(argv[1], "wrong-register") == 0)
        call_with_wrong_register(allocate);
    if (strcmp(argv[1], "unknown-rule") == 0)
        call_with_unknown_rule(allocate);
    if (strcmp(argv[1], "signal-flag") == 0)
        among_decoys(call_with_signal_flag);
    if (strcmp(argv[1], "signal-flag-unknown-rule") == 0)
        among_decoys(call_with_signal_flag_and_unknown_rule);
#endif
}
