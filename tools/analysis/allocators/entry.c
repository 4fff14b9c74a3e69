/* Turns this process into a player, before main can take any memory from the allocator under test. */
#include <dlfcn.h>
#include <fcntl.h>
#include <link.h>
#include <signal.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "tools/analysis/allocators/player.h"

/* The loader knows a library by the path that it was given, or by where it found a bare name. */
static bool is_library(const char *loaded, const char *library)
{
    const char *slash = strrchr(loaded, '/');
    return strcmp(slash && !strchr(library, '/') ? slash + 1 : loaded, library) == 0;
}

static int match_module(struct dl_phdr_info *module, size_t size, void *library)
{
    (void)size;
    return is_library(module->dlpi_name, library);
}

static bool comes_from(const char *function, const char *library)
{
    Dl_info found;
    return dladdr(dlsym(RTLD_DEFAULT, function), &found) && is_library(found.dli_fname, library);
}

/* If memory runs out after all, the kernel should pick this process and no other. */
static void volunteer_for_oom(void)
{
    int fd = open("/proc/self/oom_score_adj", O_WRONLY | O_CLOEXEC);
    if (fd >= 0) {
        (void)!write(fd, "1000", 4);
        close(fd);
    }
}

/* glibc passes a constructor the arguments of main. */
__attribute__((constructor)) static void become_player(int argc, char **argv)
{
    static ht_tape_header header;
    if (argc != 3 || strcmp(argv[1], HT_PLAYER_FLAG) != 0 ||
        pread(STDIN_FILENO, &header, sizeof header, 0) != (ssize_t)sizeof header ||
        header.magic != HT_TAPE_MAGIC)
        return;
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    volunteer_for_oom();
    if (!dl_iterate_phdr(match_module, argv[2]))
        header.outcome = HT_PLAY_NOT_LOADED;
    else if (!comes_from("malloc", argv[2]) || !comes_from("free", argv[2]))
        header.outcome = HT_PLAY_NO_MALLOC;
    else
        ht_player_play(&header);
    ht_player_finish(&header);
}
