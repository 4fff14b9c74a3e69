/* Witnesses the stack at every instruction of a call through the PLT, lazy binding and the vDSO. */
#include <signal.h>
#include <time.h>
#include <ucontext.h>

#include "witness.h"

#ifdef __x86_64__
enum { TRAP_FLAG = 0x100 };

static volatile sig_atomic_t stepping = 1;

static void on_trap(int number, siginfo_t *info, void *context)
{
    greg_t *registers = ((ucontext_t *)context)->uc_mcontext.gregs;
    registers[REG_EFL] = stepping ? registers[REG_EFL] | TRAP_FLAG : registers[REG_EFL] & ~TRAP_FLAG;
    interrupted = (uintptr_t)registers[REG_RIP];
    witness();
}

int main(void)
{
    struct timespec resolution;
    witness();
    sigaction(SIGTRAP, &(struct sigaction){.sa_sigaction = on_trap, .sa_flags = SA_SIGINFO}, NULL);
    raise(SIGTRAP);
    clock_getres(CLOCK_MONOTONIC, &resolution);
    stepping = 0;
}
#endif
