/* scripted STEP...: takes each step, prints "done" and exits. A step is a word of the table below, or
 * "!COMMAND", which an untraced shell runs with our pid as $PPID. */
#include <fcntl.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include "tests/programs/hazards/hazard.h"

enum { NOBODY = 65534 };

static void few(void)
{
    plant(3002, 10);
}

static void many(void)
{
    plant(3001, MANY);
}

static void threads(void)
{
    pthread_t others[] = {start_thread(plant_many, 3001), start_thread(plant_many, 3001)};
    for (size_t i = 0; i < HT_COUNT(others); i++)
        pthread_join(others[i], NULL);
}

static void keep(void)
{
    static void **newest;
    for (int i = 0; i < 400000; i++) {
        void **block = malloc(23);
        CHECK(block);
        *block = newest;
        newest = block;
    }
}

/* In KiB. */
static void print_rss(void)
{
    char line[128];
    FILE *statm = fopen("/proc/self/statm", "r");
    CHECK(statm && fgets(line, sizeof line, statm) && fclose(statm) == 0);
    printf("%ld\n", strtol(strchr(line, ' '), NULL, 10) * (getpagesize() / 1024));
}

/* 64 MiB, for 0.4 seconds, with no call of malloc. */
static void swell(void)
{
    enum { SIZE = 64 << 20 };
    void *pages = mmap(NULL, SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);
    CHECK(pages != MAP_FAILED && usleep(400000) == 0 && munmap(pages, SIZE) == 0);
}

static void limit_files(void)
{
    CHECK(setrlimit(RLIMIT_FSIZE, &(struct rlimit){4096, 4096}) == 0);
}

static void close_all(void)
{
    for (int fd = STDERR_FILENO + 1; fd < 1024; fd++)
        close(fd);
}

static void drop_root(void)
{
    CHECK(setuid(NOBODY) == 0);
}

static void enter_jail(void)
{
    CHECK(chroot("jail") == 0 && chdir("/") == 0);
}

/* The child takes the remaining steps. */
static void fork_worker(void)
{
    pid_t child = fork();
    if (child != 0) {
        await_success(child);
        exit(0);
    }
}

static void daemonise(void)
{
    CHECK(daemon(1, 0) == 0);
}

/* Overwrites the writable shared mappings whose names hold `name`, but for the first `spared` bytes of their
 * file. */
static void scribble(const char *name, size_t spared)
{
    static char maps[1 << 16];
    int fd = open("/proc/self/maps", O_RDONLY);
    for (ssize_t size = 0, part; (part = read(fd, maps + size, sizeof maps - 1 - (size_t)size)) > 0;)
        size += part;
    const char *given = getenv("SEED");
    uint64_t seed = given ? strtoul(given, NULL, 10) : 1;
    unsigned found = 0;
    for (char *line = strtok(maps, "\n"); line; line = strtok(NULL, "\n")) {
        if (!strstr(line, " rw-s ") || !strstr(line, name))
            continue;
        uint8_t *start = (uint8_t *)strtoul(line, &line, 16), *end = (uint8_t *)strtoul(line + 1, &line, 16);
        for (start += strtoul(line + strlen(" rw-s "), NULL, 16) ? 0 : spared; start < end; start++)
            *start = (uint8_t)random_below(&seed, 256);
        found++;
    }
    CHECK(found > 0);
}

static void scribble_ring(void)
{
    scribble(".htr", 4096);
}

static void scribble_channel(void)
{
    scribble("memfd:heaptrace", 0);
}

static void run_command(char *command)
{
    char *arguments[] = {(char[]){"sh"}, (char[]){"-c"}, command, NULL};
    size_t kept = 0;
    for (char **entry = environ; *entry; entry++)
        if (strncmp(*entry, "LD_PRELOAD=", strlen("LD_PRELOAD=")) != 0)
            environ[kept++] = *entry;
    environ[kept] = NULL;
    pid_t child;
    CHECK(posix_spawnp(&child, "sh", NULL, NULL, arguments, environ) == 0);
    await_success(child);
}

int main(int argc, char **argv)
{
    static const struct {
        const char *word;
        void (*take)(void);
    } steps[] = {
        {"few", few},
        {"many", many},
        {"threads", threads},
        {"keep", keep},
        {"rss", print_rss},
        {"swell", swell},
        {"limit", limit_files},
        {"close", close_all},
        {"setuid", drop_root},
        {"chroot", enter_jail},
        {"fork", fork_worker},
        {"daemon", daemonise},
        {"ring", scribble_ring},
        {"channel", scribble_channel},
    };
    setvbuf(stdout, NULL, _IONBF, 0);
    for (int i = 1; i < argc; i++) {
        size_t step = 0;
        while (step < HT_COUNT(steps) && !is(steps[step].word, argv[i]))
            step++;
        CHECK(step < HT_COUNT(steps) || argv[i][0] == '!');
        if (step < HT_COUNT(steps))
            steps[step].take();
        else
            run_command(argv[i] + 1);
    }
    puts("done");
    return 0;
}
