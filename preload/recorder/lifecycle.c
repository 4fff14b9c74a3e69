#include "preload/recorder/lifecycle.h"

#include <errno.h>
#include <sys/auxv.h>
#include <sys/mman.h>

#include "preload/recorder/resizes.h"
#include "preload/recorder/thread.h"
#include "preload/system/console.h"
#include "preload/system/image.h"

static ht_lifecycle early_lifecycle;
ht_lifecycle *ht_this_lifecycle = &early_lifecycle;

/* What a forked child inherits. */
static struct {
    enum { UNREAD, WANTED, REFUSED } plan;
    ht_settings settings;
    ht_run run;
    char run_entry[HT_RUN_ENTRY_SIZE]; /* empty if the environment has it already */
    uint32_t generation;
    ht_recorder *recorder;
    pid_t recorder_pid;
    ht_error error;
} image;

static bool make_plan(ht_error *error)
{
    char *const *environment = ht_image_environment();
    bool valid = ht_settings_read(environment, &image.settings, error);
    ht_console_open(valid && image.settings.print > HT_PRINT_NONE);
    if (!valid)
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

static void leave_parent(void)
{
    if (image.recorder)
        ht_recorder_leave(image.recorder, ht_this_thread.hook_frame != NULL);
    image.recorder = NULL;
    ht_this_thread = (ht_thread_state){.ours = ht_this_thread.ours};
    ht_resizes_forget();
}

static ht_recorder *start_recorder(void)
{
    if (image.plan == REFUSED)
        return NULL;
    leave_parent();
    ht_pages_track();
    if (image.plan == WANTED || make_plan(&image.error))
        image.recorder = ht_recorder_create(&image.settings, &image.run, ++image.generation, &image.error);
    image.recorder_pid = getpid();
    image.plan = image.recorder ? WANTED : REFUSED;
    if (!image.recorder)
        ht_console_line("", image.error.message, "; the program runs untraced");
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
    if (ht_this_lifecycle->off || ht_this_thread.ours || ht_image_has_sanitizer())
        return NULL;
    int saved_errno = errno;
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

/* Begins the child's trace at once, before it can drop the right to create one, and does the wiping where the
 * kernel cannot. An earlier handler that allocates has started the child's recorder already. */
static void after_fork_in_child(void)
{
    if (image.recorder_pid == getpid() && !ht_this_lifecycle->recorder == !image.recorder)
        return;
    int saved_errno = errno;
    ht_lock quiet = {0};
    ht_lock_take(&quiet);
    *ht_this_lifecycle = (ht_lifecycle){.off = false};
    leave_parent();
    ht_lifecycle_start();
    ht_lock_release(&quiet);
    errno = saved_errno;
}

void ht_lifecycle_refuse(const char *name, const char *reason)
{
    ht_lifecycle *lifecycle = ht_this_lifecycle;
    ht_lock_take(&lifecycle->starting);
    if (image.plan == UNREAD) {
        image.plan = REFUSED;
        lifecycle->off = true;
        ht_console_open(false);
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
    pthread_atfork(NULL, NULL, after_fork_in_child);
    errno = saved_errno;
}

void ht_lifecycle_end(void)
{
    ht_recorder *recorder = ht_this_lifecycle->recorder;
    if (!recorder)
        return;
    int saved_errno = errno;
    ht_thread_finish(recorder);
    errno = saved_errno;
}
