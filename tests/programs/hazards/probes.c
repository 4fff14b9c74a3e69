/* Prints which optional functions it finds, by weak reference and by dlsym. */
#include <dlfcn.h>

#include "tests/programs/hazards/hazard.h"

extern void *mallocx(size_t size, int flags) __attribute__((weak));
extern void sdallocx(void *block, size_t size, int flags) __attribute__((weak));

int main(void)
{
    static const char *const names[] = {"_Znwm",   "_ZdlPv",  "mallocx", "rallocx",
                                        "xallocx", "dallocx", "sdallocx"};
    for (size_t i = 0; i < HT_COUNT(names); i++)
        if (dlsym(RTLD_DEFAULT, names[i]))
            printf("%s ", names[i]);
    puts(mallocx || sdallocx ? "weak" : "");
    /* Newer C libraries have this one. */
    fprintf(stderr, "%d\n", dlsym(RTLD_DEFAULT, "free_sized") != NULL);
    return 0;
}
