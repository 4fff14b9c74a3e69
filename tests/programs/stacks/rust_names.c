/* Leaves a block of 1001 bytes from functions named as rustc names them, in both of its schemes. */
#include <stdlib.h>

void *volatile kept;

void legacy(void) __asm__("_ZN4shop5shelf5stock17h0123456789abcdefE");
void current(void) __asm__("_RNvNtCs1234_4shop4till4open");

void legacy(void)
{
    kept = malloc(1001);
}

void current(void)
{
    legacy();
}

int main(void)
{
    current();
}
