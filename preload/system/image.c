#include "preload/system/image.h"

#include <string.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <unistd.h>

#include "core/launch/settings.h"
#include "core/trace/payloads.h"

/* The loader points this at the kernel's argc, which argv and the environment follow. */
extern void *__libc_stack_end __attribute__((weak));

extern void __asan_init(void) __attribute__((weak));
extern void __hwasan_init(void) __attribute__((weak));
extern void __lsan_init(void) __attribute__((weak));
extern void __msan_init(void) __attribute__((weak));
extern void __tsan_init(void) __attribute__((weak));

bool ht_image_has_glibc(void)
{
    return &__libc_stack_end != NULL;
}

bool ht_image_has_sanitizer(void)
{
    return __asan_init || __hwasan_init || __lsan_init || __msan_init || __tsan_init;
}

static char **initial_arguments(void)
{
    return (char **)__libc_stack_end + 1;
}

char *const *ht_image_environment(void)
{
    return environ ? environ : initial_arguments() + *(const uint32_t *)__libc_stack_end + 1;
}

const char *ht_image_program(void)
{
    const char *path = (const char *)getauxval(AT_EXECFN);
    return path ? path : "program";
}

static char executable[HT_PATH_SIZE_MAX];

const char *ht_image_executable(void)
{
    return executable;
}

void ht_image_describe(ht_process *process)
{
    static char arguments[HT_ARGUMENTS_SIZE_MAX];
    static size_t arguments_size;
    if (arguments_size == 0) {
        if (readlink("/proc/self/exe", executable, sizeof executable - 1) < 0)
            executable[0] = '\0';
        ht_text text = ht_text_in(arguments, sizeof arguments);
        for (char **argument = initial_arguments(); *argument; argument++)
            ht_text_add(&text, *argument, strlen(*argument) + 1);
        arguments_size = text.length + text.truncated;
    }
    process->executable = executable;
    process->arguments = arguments;
    process->arguments_size = arguments_size;
}

void ht_image_put_variable(const char *name, char *entry)
{
    char *const *existing = ht_environment_entry(environ, name);
    if (existing) {
        environ[existing - environ] = entry;
        return;
    }
    size_t count = 0;
    while (environ && environ[count])
        count++;
    /* Not from the page source, whose memory a forked child gives back. */
    char **larger =
        mmap(NULL, (count + 2) * sizeof *larger, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (larger == MAP_FAILED)
        return;
    for (size_t i = 0; i < count; i++)
        larger[i] = environ[i];
    larger[count] = entry;
    environ = larger;
}
