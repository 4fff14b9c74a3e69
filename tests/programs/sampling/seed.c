/* Preloaded, it makes the sample depend on the variable SEED alone, in place of the kernel's random bytes. */
#include <stdlib.h>
#include <sys/auxv.h>

unsigned long __getauxval(unsigned long type);

unsigned long getauxval(unsigned long type)
{
    static unsigned long bytes[2];
    const char *seed = type == AT_RANDOM ? getenv("SEED") : NULL;
    if (!seed)
        return __getauxval(type);
    bytes[0] = strtoul(seed, NULL, 10);
    return (unsigned long)bytes;
}
