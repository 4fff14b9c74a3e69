/* Leaves a block of 1001 bytes from a header's function, the first in its line table. */
#include "included.h"

void *volatile kept;

int main(void)
{
    kept = allocate(1001);
}
