// Obeys one line of its input at a time, and then prints "done". In between it is idle in epoll_wait, and
// fails if that is ever interrupted.
#include <dlfcn.h>
#include <errno.h>
#include <link.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <pthread.h>
#include <sys/epoll.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>

#include "core/include/heaptrace/annotate.h"
#include "tests/programs/hazards/hazard.h"

void *(*allocate_by_pointer)(size_t) = malloc;
void (*free_by_pointer)(void *) = free;
void *(*allocate_by_copy)(size_t); // stored by main, unknown to the loader
void (*free_by_copy)(void *);
void (*delete_by_copy)(void *);
extern "C" void *mallocx(size_t, int) __attribute__((weak));
extern "C" void dallocx(void *, int) __attribute__((weak));

static void *kept[4096];
static size_t kept_count;

static void plant_each_kind(long count)
{
    for (long i = 0; i < count; i++) {
        free(malloc(7001));
        char *text;
        CHECK(asprintf(&text, "%7001s", "") == 7001); // 7,002 bytes, from inside the C library
        free(text);
        char *volatile array = new char[7003];
        delete[] array;
        free_by_pointer(allocate_by_pointer(7004));
        free_by_copy(allocate_by_copy(7009));
        delete_by_copy(operator new(7011));
        if (mallocx)
            dallocx(mallocx(7005, 0), 0);
    }
}

static void *plant_in_thread(void *)
{
    prctl(PR_SET_NAME, "planter");
    plant_each_kind(1);
    return nullptr;
}

extern "C" __attribute__((noinline)) void keep_blocks(long count)
{
    while (count--)
        kept[kept_count++] = memset(malloc(7008), 1, 7008);
}

// Frees through a pointer in the heap, as a container with a destructor callback does.
static void use_callback(long count)
{
    static auto callback = new (void (*)(void *))(free);
    while (count--)
        (*callback)(malloc(7010));
}

static void use_plugin(const char *path)
{
    void *handle = dlopen(path, RTLD_LAZY);
    CHECK(handle);
    ((void (*)())dlsym(handle, "plugin_plant"))();
    CHECK(dlclose(handle) == 0);
}

// Whether malloc is ours, both in our own data and for whoever asks the loader.
static const char *whose_malloc()
{
    Dl_info bound, looked_up;
    CHECK(dladdr((void *)allocate_by_pointer, &bound) && dladdr(dlsym(RTLD_NEXT, "malloc"), &looked_up));
    CHECK(allocate_by_copy == allocate_by_pointer);
    return strstr(bound.dli_fname, "heaptrace") || strstr(looked_up.dli_fname, "heaptrace") ? "hooked"
                                                                                            : "plain";
}

static void forbid(unsigned call, unsigned action)
{
    sock_filter steps[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, call, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, action),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    sock_fprog filter = {4, steps};
    CHECK(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 &&
          prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter) == 0);
}

static void fork_and_plant()
{
    pid_t child = fork();
    if (child == 0) {
        plant_each_kind(1);
        dprintf(1, "child %s\n", whose_malloc());
        _exit(0);
    }
    int status;
    CHECK(waitpid(child, &status, 0) == child && status == 0);
}

static void obey(const char *verb, const char *argument)
{
    pthread_t thread;
    if (is(verb, "plant"))
        plant_each_kind(atol(argument));
    else if (is(verb, "thread"))
        CHECK(pthread_create(&thread, nullptr, plant_in_thread, nullptr) == 0 &&
              pthread_join(thread, nullptr) == 0);
    else if (is(verb, "keep"))
        keep_blocks(atol(argument));
    else if (is(verb, "drop"))
        while (kept_count)
            free(kept[--kept_count]);
    else if (is(verb, "callback"))
        use_callback(atol(argument));
    else if (is(verb, "map"))
        CHECK(mmap(nullptr, atol(argument) << 20, PROT_READ | PROT_WRITE,
                   MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0) != MAP_FAILED);
    else if (is(verb, "plugin"))
        use_plugin(argument);
    else if (is(verb, "mark"))
        heaptrace_mark(argument);
    else if (is(verb, "whose"))
        dprintf(1, "%s\n", whose_malloc());
    else if (is(verb, "miss"))
        CHECK(!dlopen("./no-such-plugin.so", RTLD_NOW));
    else if (is(verb, "dlerror"))
        dprintf(1, "%s\n", dlerror());
    else if (is(verb, "kill-on") || is(verb, "fail-on"))
        forbid(atoi(argument), is(verb, "kill-on") ? SECCOMP_RET_KILL_PROCESS : SECCOMP_RET_ERRNO | EPERM);
    else if (is(verb, "chroot"))
        CHECK(chroot(argument) == 0);
    else if (is(verb, "fork"))
        fork_and_plant();
    else if (is(verb, "exec"))
        execlp("sleep", "sleep", "60", nullptr);
    else if (is(verb, "exit"))
        exit(atoi(argument));
    else
        CHECK(is(verb, "rest"));
}

int main()
{
    prctl(PR_SET_PTRACER, PR_SET_PTRACER_ANY, 0, 0, 0);
    allocate_by_copy = allocate_by_pointer;
    free_by_copy = free_by_pointer;
    delete_by_copy = operator delete;
    [[maybe_unused]] void (*volatile free_on_stack)(void *) = getenv("FREE_ON_STACK") ? free : nullptr;
    int poller = epoll_create1(0);
    epoll_event event = {EPOLLIN, {}};
    CHECK(epoll_ctl(poller, EPOLL_CTL_ADD, 0, &event) == 0);
    for (char line[256] = "";; CHECK(write(1, "done\n", 5) == 5)) {
        CHECK(epoll_wait(poller, &event, 1, -1) == 1);
        ssize_t size = read(0, line, sizeof line);
        if (size <= 0)
            return 0;
        line[size - 1] = '\0';
        char *argument = strchrnul(line, ' ');
        if (*argument)
            *argument++ = '\0';
        obey(line, argument);
    }
}
