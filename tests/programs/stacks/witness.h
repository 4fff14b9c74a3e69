/* Allocates a block of a size not used before, and prints that size and the callers that backtrace() sees.
 * It compiles as C and as C++. */
#ifndef WITNESS_H
#define WITNESS_H

#include <execinfo.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#define FRAME __attribute__((noinline))
#define NO_TAIL_CALL() __asm__ volatile("")

/* The program counter that a signal interrupted; a trace has it plus 1. */
static volatile uintptr_t interrupted;

static FRAME void witness(void)
{
    static size_t size = 100000;
    static void *callers[1024];
    int count = backtrace(callers, 1024);
    free(malloc(++size));
    printf("%zu", size);
    for (int i = 1; i < count && callers[i]; i++)
        printf(" %lx", (unsigned long)callers[i] + ((uintptr_t)callers[i] == interrupted));
    printf("\n");
}

#endif
