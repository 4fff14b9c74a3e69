/* A correct program. Each argument makes it use another part of glibc, or leak through one. */
#include <dirent.h>
#include <dlfcn.h>
#include <locale.h>
#include <pthread.h>
#include <pwd.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <wchar.h>

static void *volatile kept;

static void *greet(void *name)
{
    printf("hello, %s\n", (const char *)name);
    return NULL;
}

static void use_runtime(char *part)
{
    pthread_t thread;
    if (strcmp(part, "threads") == 0 && pthread_create(&thread, NULL, greet, part) == 0)
        pthread_join(thread, NULL);
    if (strcmp(part, "locale") == 0 && setlocale(LC_ALL, "C.UTF-8"))
        printf("%zu %s\n", mbstowcs(NULL, part, 0), strerror(2));
    if (strcmp(part, "time") == 0)
        printf("%d\n", localtime_r(&(time_t){0}, &(struct tm){0})->tm_year);
    if (strcmp(part, "users") == 0)
        kept = getpwuid(0);
    if (strcmp(part, "input") == 0)
        getchar();
    if (strcmp(part, "wide") == 0)
        fwscanf(stdin, L" ");
    if (strcmp(part, "plugin") == 0)
        dlclose(dlopen("libm.so.6", RTLD_NOW));
}

static void leak(const char *how)
{
    char *text = NULL;
    if (strcmp(how, "strdup") == 0)
        kept = strdup(how);
    if (strcmp(how, "fopen") == 0)
        fgetc(fopen("/dev/zero", "r"));
    if (strcmp(how, "opendir") == 0)
        kept = opendir("/");
    if (strcmp(how, "asprintf") == 0 && asprintf(&text, "%s!", how) > 0)
        kept = text;
    if (strcmp(how, "getline") == 0 && getline(&text, &(size_t){0}, stdin) > 0)
        kept = text;
    if (strcmp(how, "newlocale") == 0)
        kept = newlocale(LC_ALL_MASK, "C.UTF-8", NULL);
}

int main(int argc, char **argv)
{
    puts("hello, world");
    for (int i = 1; i < argc; i++) {
        use_runtime(argv[i]);
        leak(argv[i]);
    }
    return 0;
}
