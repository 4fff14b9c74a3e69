/* Prints what a program can see of its own state: threads, signals, children and glibc's heap. */
#include <errno.h>
#include <malloc.h>

#include "tests/programs/hazards/hazard.h"

int main(void)
{
    plant(3001, MANY);
#if __GLIBC_PREREQ(2, 33)
    printf("%zu bytes in use\n", mallinfo2().uordblks);
#endif
    FILE *status = fopen("/proc/self/status", "r");
    CHECK(status);
    for (char line[256]; fgets(line, sizeof line, status);)
        if (strstr(line, "Threads:") || strstr(line, "SigBlk:") || strstr(line, "SigIgn:") ||
            strstr(line, "SigCgt:"))
            fputs(line, stdout);
    fclose(status);
    CHECK(wait(NULL) < 0 && errno == ECHILD);
    return 0;
}
