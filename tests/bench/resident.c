/* A library to preload. As the process exits, it appends the peak and the present RSS, in KiB, to the file
 * that RESIDENT_OUTPUT names. It takes nothing from malloc. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static long figure(const char *status, const char *label)
{
    const char *line = strstr(status, label);
    return line ? atol(line + strlen(label)) : 0;
}

__attribute__((destructor)) static void tell(void)
{
    static char status[16384];
    const char *path = getenv("RESIDENT_OUTPUT");
    if (!path || read(open("/proc/self/status", O_RDONLY), status, sizeof status - 1) <= 0)
        return;
    char line[64];
    int length = snprintf(line, sizeof line, "%ld %ld\n", figure(status, "VmHWM:"), figure(status, "VmRSS:"));
    (void)!write(open(path, O_WRONLY | O_APPEND | O_CREAT, 0600), line, (size_t)length);
}
