#include "preload/recorder/life.h"

#include <errno.h>
#include <sys/auxv.h>
#include <sys/mman.h>

#include "preload/recorder/resizes.h"
#include "preload/recorder/thread.h"
#include "preload/system/console.h"
#include "preload/system/image.h"

static ht_life early_life;
ht_life *ht_this_life = &early_life;

/* What a forked child inherits. */
static struct {
    enum { UNREAD, WANTED, REFUSED } plan;
    ht_settings settings;
    ht_family family;
    char family_entry[HT_FAMILY_ENTRY_SIZE]; /* empty if the environment has it already */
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
    if (ht_family_join(&image.family, ht_environment_value(environment, HT_FAMILY_VARIABLE), pattern))
        return true;
    if (!ht_family_found(&image.family, pattern, ht_image_program(), (uint32_t)getpid(), error))
        return false;
    ht_text entry = ht_text_in(image.family_entry, sizeof image.family_entry);
    ht_family_entry(&image.family, pattern, &entry);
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
        image.recorder = ht_recorder_create(&image.settings, &image.family, ++image.generation, &image.error);
    image.recorder_pid = getpid();
    image.plan = image.recorder ? WANTED : REFUSED;
    if (!image.recorder)
        ht_console_line("", image.error.message, "; the program runs untraced");
    return image.recorder;
}

/* The first call comes before there is a second thread, since making one allocates. */
static void move_to_wiped_page(void)
{
    ht_life *life = mmap(NULL, sizeof *life, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (life != MAP_FAILED) {
        madvise(life, sizeof *life, MADV_WIPEONFORK);
        ht_this_life = life;
    }
}

ht_recorder *ht_life_start(void)
{
    if (ht_this_life->off || ht_this_thread.ours || ht_image_has_sanitizer())
        return NULL;
    int saved_errno = errno;
    if (ht_this_life == &early_life && image.plan == UNREAD)
        move_to_wiped_page();
    ht_life *life = ht_this_life;
    ht_lock_take(&life->starting);
    if (!life->recorder && !life->off) {
        ht_this_thread.ours = true;
        life->recorder = start_recorder();
        life->off = !life->recorder;
        ht_this_thread.ours = false;
    }
    ht_lock_release(&life->starting);
    errno = saved_errno;
    return life->recorder;
}

/* Begins the child's trace at once, before it can drop the right to create one, and does the wiping where the
 * kernel cannot. An earlier handler that allocates has started the child's recorder already. */
static void after_fork_in_child(void)
{
    if (image.recorder_pid == getpid() && !ht_this_life->recorder == !image.recorder)
        return;
    int saved_errno = errno;
    ht_lock quiet = {0};
    ht_lock_take(&quiet);
    *ht_this_life = (ht_life){.off = false};
    leave_parent();
    ht_life_start();
    ht_lock_release(&quiet);
    errno = saved_errno;
}

void ht_life_refuse(const char *name, const char *reason)
{
    ht_life *life = ht_this_life;
    ht_lock_take(&life->starting);
    if (image.plan == UNREAD) {
        image.plan = REFUSED;
        life->off = true;
        ht_console_open(false);
        ht_console_line("not tracing: ", name, reason);
    }
    ht_lock_release(&life->starting);
}

void ht_life_settle(void)
{
    if (!ht_life_recorder())
        return;
    int saved_errno = errno;
    if (image.family_entry[0])
        ht_image_put_variable(HT_FAMILY_VARIABLE, image.family_entry);
    pthread_atfork(NULL, NULL, after_fork_in_child);
    errno = saved_errno;
}

void ht_life_end(void)
{
    ht_recorder *recorder = ht_this_life->recorder;
    if (!recorder)
        return;
    int saved_errno = errno;
    ht_thread_finish(recorder);
    errno = saved_errno;
}
