#include "preload/recorder/lifecycle.h"

#include <errno.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/prctl.h>

#include "preload/recorder/thread.h"
#include "preload/system/console.h"
#include "preload/system/image.h"

/* pthread_atfork is a stub around this, and would keep a musl program from loading the library. */
extern int __register_atfork(void (*before)(void), void (*in_parent)(void), void (*in_child)(void),
                             void *library) __attribute__((weak));

static ht_lifecycle early_lifecycle;
ht_lifecycle *ht_this_lifecycle = &early_lifecycle;

/* What a forked child inherits. */
static struct {
    enum { UNREAD, WANTED, REFUSED, STANDING_BY } plan;
    void (*let_go)(void);
    ht_settings settings;
    ht_run run;
    char run_entry[HT_RUN_ENTRY_SIZE]; /* empty if the environment has it already */
    uint32_t generation;
    ht_recorder *recorder;
    uint32_t starting_thread; /* the kernel's ID of the one that made the recorder */
    ht_error error;
} image;

/* What the collector said of the fork that this thread is making. */
static _Thread_local ht_fork_outlook fork_outlook __attribute__((tls_model("initial-exec")));

static bool make_plan(ht_error *error)
{
    char *const *environment = ht_image_environment();
    ht_console_open();
    if (!ht_settings_read(environment, &image.settings, error))
        return false;
    if (getauxval(AT_SECURE))
        return ht_fail(error, "%s runs with raised privileges", ht_image_program());
    const char *pattern = image.settings.output;
    if (ht_run_join(&image.run, ht_environment_value(environment, HT_RUN_VARIABLE), pattern))
        return true;
    if (!ht_run_begin(&image.run, pattern, ht_image_program(), (uint32_t)getpid(), error))
        return false;
    ht_text entry = ht_text_in(image.run_entry, sizeof image.run_entry);
    ht_run_entry(&image.run, pattern, &entry);
    return true;
}

static bool is_in_new_sandbox(void)
{
    uint32_t filters = ht_procfs_seccomp_filters(AT_FDCWD, "/proc/self/status");
    /* Without /proc, the kernel tells only whether there are any. */
    return filters == HT_FILTERS_UNKNOWN ? syscall(SYS_prctl, PR_GET_SECCOMP, 0, 0, 0, 0) > 0
                                         : filters > image.run.collector.seccomp_filters;
}

/* After an exec. A summary that a descendant asks for belongs on its own standard error. */
static bool may_connect(void)
{
    const ht_settings *settings = &image.settings;
    return image.run.collector.key && !ht_settings_need_in_process(settings) &&
           settings->print != HT_PRINT_SUMMARY && !is_in_new_sandbox();
}

static ht_link *current_link(void)
{
    return image.recorder && !image.recorder->in_process ? &image.recorder->link : NULL;
}

/* A child that ran no fork handler asks for itself, through its parent's channel: first of the filters that
 * it has inherited, which may forbid even getpid, and then of its own. */
static ht_fork_outlook outlook_of_child(ht_link *link)
{
    if (fork_outlook != HT_FORK_UNANNOUNCED)
        return fork_outlook;
    return ht_link_prepare_fork(link, ht_this_thread.name.kernel_id) == HT_FORK_SANDBOXED
               ? HT_FORK_SANDBOXED
               : ht_link_prepare_fork(link, (uint32_t)getpid());
}

/* A second view, which outlasts leaving the parent. NULL if there is none. */
static ht_file_header *keep_parents_header(void)
{
    void *view = image.recorder ? mremap(image.recorder->header, 0, sizeof(ht_file_header), MREMAP_MAYMOVE)
                                : MAP_FAILED;
    return view == MAP_FAILED ? NULL : view;
}

static ht_recorder *start_recorder(void)
{
    if (image.plan == REFUSED)
        return NULL;
    ht_link *parent = current_link();
    ht_fork_outlook outlook = parent ? outlook_of_child(parent) : HT_FORK_UNKNOWN;
    bool sandboxed = outlook == HT_FORK_SANDBOXED;
    ht_recorder_plan plan = {
        .settings = &image.settings,
        .run = &image.run,
        .generation = ++image.generation,
        .may_connect = outlook == HT_FORK_FREE,
        .password = parent ? parent->page->password : 0,
    };
    fork_outlook = HT_FORK_UNANNOUNCED;
    ht_file_header *parents_header = keep_parents_header();
    ht_thread_leave_parent(image.recorder);
    image.recorder = NULL;
    ht_pages_track();
    image.starting_thread = ht_thread_kernel_id(pthread_self());
    bool planned = image.plan == WANTED;
    if (!planned && (planned = make_plan(&image.error))) {
        plan.began_run = image.run_entry[0];
        plan.may_connect = may_connect();
    }
    /* Any way to a trace could kill a sandboxed child, and so could saying so. The collector has said it. */
    if (planned && !sandboxed && (image.recorder = ht_recorder_create(&plan, &image.error)))
        ht_thread_start();
    else if (!sandboxed)
        ht_console_line("", image.error.message, "; the program runs untraced");
    if (parents_header && !image.recorder)
        ht_header_set_state(parents_header, HT_STATE_LOST_CHILD);
    if (parents_header)
        munmap(parents_header, sizeof *parents_header);
    image.plan = image.recorder ? WANTED : REFUSED;
    return image.recorder;
}

/* The first call comes before there is a second thread, since making one allocates. */
static void move_to_wiped_page(void)
{
    ht_lifecycle *lifecycle =
        mmap(NULL, sizeof *lifecycle, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (lifecycle != MAP_FAILED) {
        madvise(lifecycle, sizeof *lifecycle, MADV_WIPEONFORK);
        ht_this_lifecycle = lifecycle;
    }
}

ht_recorder *ht_lifecycle_start(void)
{
    if (ht_this_lifecycle->off || ht_this_thread.ours || ht_image_has_sanitizer() || !ht_image_has_glibc())
        return NULL;
    int saved_errno = errno;
    if (image.plan == STANDING_BY) {
        if (image.let_go)
            image.let_go();
        errno = saved_errno;
        return NULL;
    }
    if (ht_this_lifecycle == &early_lifecycle && image.plan == UNREAD)
        move_to_wiped_page();
    ht_lifecycle *lifecycle = ht_this_lifecycle;
    ht_lock_take(&lifecycle->starting);
    if (!lifecycle->recorder && !lifecycle->off) {
        ht_this_thread.ours = true;
        lifecycle->recorder = start_recorder();
        lifecycle->off = !lifecycle->recorder;
        ht_this_thread.ours = false;
    }
    ht_lock_release(&lifecycle->starting);
    errno = saved_errno;
    return lifecycle->recorder;
}

static void before_fork(void)
{
    ht_recorder *recorder = ht_lifecycle_recorder();
    if (recorder && !recorder->in_process)
        fork_outlook = ht_link_prepare_fork(&recorder->link, ht_thread_kernel_id(pthread_self()));
}

static void after_fork_in_parent(void)
{
    fork_outlook = HT_FORK_UNANNOUNCED;
}

/* Begins the child's trace at once, before it can drop the right to create one, and does the wiping where the
 * kernel cannot. An earlier handler that allocates has started the child's recorder already. */
static void after_fork_in_child(void)
{
    if (image.starting_thread == ht_thread_kernel_id(pthread_self()) &&
        !ht_this_lifecycle->recorder == !image.recorder)
        return;
    int saved_errno = errno;
    ht_signals_block();
    *ht_this_lifecycle = (ht_lifecycle){.off = false};
    ht_lifecycle_start();
    ht_signals_unblock();
    errno = saved_errno;
}

void ht_lifecycle_refuse(const char *name, const char *reason)
{
    ht_lifecycle *lifecycle = ht_this_lifecycle;
    ht_lock_take(&lifecycle->starting);
    if (image.plan == UNREAD) {
        image.plan = REFUSED;
        lifecycle->off = true;
        ht_console_open();
        ht_console_line("not tracing: ", name, reason);
    }
    ht_lock_release(&lifecycle->starting);
}

void ht_lifecycle_settle(void)
{
    if (!ht_lifecycle_recorder())
        return;
    int saved_errno = errno;
    if (image.run_entry[0])
        ht_image_put_variable(HT_RUN_VARIABLE, image.run_entry);
    __register_atfork(before_fork, after_fork_in_parent, after_fork_in_child, NULL);
    errno = saved_errno;
}

void ht_lifecycle_stand_by(void)
{
    image.plan = STANDING_BY;
    move_to_wiped_page();
    ht_this_lifecycle->off = true;
}

void ht_lifecycle_on_attach(void (*let_go)(void), void (*before)(void), void (*in_child)(void))
{
    image.let_go = let_go;
    __register_atfork(before, NULL, in_child, NULL);
}

void ht_lifecycle_end(int status)
{
    ht_recorder *recorder = ht_this_lifecycle->recorder;
    if (!recorder || !ht_recorder_goes_on(recorder))
        return;
    int saved_errno = errno;
    ht_thread_finish(recorder);
    ht_header_set_exit_status(recorder->header, status);
    errno = saved_errno;
}
