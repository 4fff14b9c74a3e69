/* Makes any input a plain file, so that commands can read it twice. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tools/input/path.h"
#include "tools/input/source.h"
#include "tools/input/text/lines.h"
#include "tools/support/child.h"
#include "tools/support/scratch.h"

enum {
    COPY_SIZE = 1 << 16,
    PROBE_SIZE = 8 << 20, /* more than any format needs to show itself, in any encoding */
    LAYERS_MAX = 3,
    RAW_LINE_MAX = 4 * HT_LINE_MAX, /* the longest line, in UTF-32 */
    /* Real traces unpack to far less than so many times their size. One that does not is read as it is
     * copied, and must go on having calls. */
    SUSPECT_RATIO = 100,
    CALL_GAP_MAX = 32 << 20,
};

typedef struct {
    const char *magic;
    const char *program;
    const char *package;
} compression;

static const compression compressions[] = {
    {"\x28\xB5\x2F\xFD", "zstd", "zstd"},
    {"\x50\x2A\x4D\x18", "zstd", "zstd"}, /* pzstd starts with a skippable frame */
    {"\x1F\x8B", "gzip", "gzip"},
    {"\xFD\x37\x7A\x58\x5A", "xz", "xz-utils"},
};

static const compression *compression_of(const ht_input_file *file)
{
    for (size_t i = 0; i < HT_COUNT(compressions); i++)
        if (ht_file_starts_with(file->fd, compressions[i].magic))
            return &compressions[i];
    return NULL;
}

static uint64_t size_of(int fd)
{
    struct stat status;
    return fstat(fd, &status) == 0 && S_ISREG(status.st_mode) ? (uint64_t)status.st_size : 0;
}

static bool fail_temporary(const ht_input_file *file, ht_error *error)
{
    return ht_fail(error, "%s: cannot keep a copy in %s: %s; set TMPDIR to a folder with room", file->name,
                   ht_scratch_folder(), strerror(errno));
}

static bool write_all(int fd, const char *bytes, size_t size)
{
    for (ssize_t written; size; bytes += written, size -= (size_t)written)
        if ((written = TEMP_FAILURE_RETRY(write(fd, bytes, size))) < 0)
            return false;
    return true;
}

/* Finds out the format, and whether the options apply to it. */
static bool identify(ht_input_file *file, ht_error *error)
{
    const ht_input_options *options = &file->options;
    if (!ht_is_recording(file))
        return ht_text_detect(file, &file->layout, error) &&
               (!options->space || ht_fail(error,
                                           "%s: --space %s needs a recording; a table or log has only "
                                           "the space malloc",
                                           file->name, options->space));
    const char *flag = options->pattern_count ? "pattern" : options->block_sizes ? "block-sizes" : "elf";
    return !(options->pattern_count || options->block_sizes || options->elf) ||
           ht_fail(error, "%s: --%s is for a device's log, and this is a recording; leave it out", file->name,
                   flag);
}

/* A copy that is being made. Its checks refuse what would fill the disk for nothing. */
typedef struct {
    ht_input_file *file;
    int packed; /* the compressed file, at the position that its unpacking has reached; or -1 */
    uint64_t size;
    uint64_t next_check;
    uint64_t line_start;
    uint64_t calls; /* at the last check */
} copy_watch;

static uint64_t count_calls(const ht_input_file *file, ht_error *error)
{
    ht_catalog catalog;
    ht_catalog_init(&catalog);
    ht_source *source = ht_is_recording(file) ? ht_recording_open(file, &catalog, error)
                                              : ht_text_source_open(file, &catalog);
    uint64_t total = 0;
    if (source) {
        source->quiet = true;
        ht_call calls[256];
        for (size_t count; (count = source->read(source, calls, HT_COUNT(calls), error));)
            total += count;
        source->close(source);
    }
    ht_catalog_release(&catalog);
    return total;
}

/* Reads the copy so far as if the stream had been cut there. */
static bool read_so_far(const copy_watch *watch, uint64_t *calls, ht_error *error)
{
    ht_input_file part = *watch->file;
    if (!identify(&part, error))
        return false;
    strcpy(part.cut_short, "it is still being copied");
    if (calls)
        *calls = count_calls(&part, error);
    return !ht_failed(error);
}

static bool check_line(copy_watch *watch, const char *bytes, size_t size, ht_error *error)
{
    const char *end = memrchr(bytes, '\n', size);
    if (end || (end = memrchr(bytes, '\r', size)))
        watch->line_start = watch->size - size + (uint64_t)(end - bytes);
    const ht_input_file *file = watch->file;
    if (watch->size - watch->line_start <= RAW_LINE_MAX + COPY_SIZE)
        return true;
    watch->line_start = watch->size;
    uint64_t calls;
    return compression_of(file) || ht_is_recording(file) ||
           (read_so_far(watch, &calls, error) &&
            ht_fail(error, "%s: a line is longer than the limit of %d MiB", file->name, HT_LINE_MAX >> 20));
}

static bool check_content(copy_watch *watch, ht_error *error)
{
    if (watch->size < watch->next_check)
        return true;
    bool is_first = watch->next_check == PROBE_SIZE;
    uint64_t gap = watch->next_check / 2, before = watch->calls;
    watch->next_check *= 2;
    if (compression_of(watch->file))
        return true;
    if (watch->packed < 0 || watch->size / SUSPECT_RATIO < (uint64_t)lseek(watch->packed, 0, SEEK_CUR))
        return !is_first || read_so_far(watch, NULL, error);
    return read_so_far(watch, &watch->calls, error) &&
           (gap < CALL_GAP_MAX || watch->calls > before ||
            ht_fail(error, "%s: it unpacks to more than %d MiB in which there is no call", watch->file->name,
                    CALL_GAP_MAX >> 20));
}

static bool copy_all(copy_watch *watch, int stream, ht_error *error)
{
    ht_input_file *file = watch->file;
    for (char bytes[COPY_SIZE];;) {
        ssize_t size = TEMP_FAILURE_RETRY(read(stream, bytes, sizeof bytes));
        if (size <= 0)
            return size == 0 || ht_fail(error, "%s: cannot read it: %s", file->name, strerror(errno));
        if (!write_all(file->fd, bytes, (size_t)size))
            return fail_temporary(file, error);
        watch->size += (uint64_t)size;
        if (!check_line(watch, bytes, (size_t)size, error) || !check_content(watch, error))
            return false;
    }
}

/* Replaces the file, if there is one yet, with a temporary one that holds all that `stream` gives. */
static bool spool(ht_input_file *file, int stream, ht_error *error)
{
    int copy = ht_scratch_open();
    if (copy < 0)
        return fail_temporary(file, error);
    copy_watch watch = {.file = file, .packed = file->fd, .next_check = PROBE_SIZE};
    file->fd = copy;
    bool copied = copy_all(&watch, stream, error);
    if (watch.packed >= 0)
        close(watch.packed);
    return copied;
}

static bool make_seekable(ht_input_file *file, ht_error *error)
{
    struct stat status;
    if (fstat(file->fd, &status) == 0 && S_ISREG(status.st_mode) && lseek(file->fd, 0, SEEK_CUR) == 0)
        return true;
    int stream = file->fd;
    file->fd = -1;
    bool copied = spool(file, stream, error);
    close(stream);
    return copied;
}

/* Keeps the end of the program's first complaint: what precedes it is only the name of its input. */
static void note_cut(ht_input_file *file, const compression *kind, int complaints, int status)
{
    char text[256] = "";
    if (file->cut_short[0] || pread(complaints, text, sizeof text - 1, 0) < 0)
        return;
    char *line = text + strspn(text, "\r\n ");
    size_t length = strcspn(line, "\r\n");
    while (length && line[length - 1] == ' ')
        length--;
    line[length] = '\0';
    const char *colon = strrchr(line, ':');
    const char *cause = colon ? colon + 1 + strspn(colon + 1, " ") : line;
    if (*cause)
        snprintf(file->cut_short, sizeof file->cut_short, "%s stopped early (%.100s)", kind->program, cause);
    else
        snprintf(file->cut_short, sizeof file->cut_short, "%s stopped with status %d", kind->program, status);
}

static bool fail_start(const ht_input_file *file, const compression *kind, int cause, ht_error *error)
{
    if (cause == ENOENT)
        return ht_fail(error, "%s: it is compressed with %s, which is not installed; install the package %s",
                       file->name, kind->program, kind->package);
    return ht_fail(error, "%s: cannot run %s: %s", file->name, kind->program, strerror(cause));
}

static bool run_decompressor(ht_input_file *file, const compression *kind, int complaints, ht_error *error)
{
    int ends[2];
    if (lseek(file->fd, 0, SEEK_SET) != 0 || pipe2(ends, O_CLOEXEC) != 0)
        return fail_start(file, kind, errno, error);
    pid_t child =
        ht_child_start((const char *const[]){kind->program, "-dc", NULL}, file->fd, ends[1], complaints);
    int cause = errno;
    close(ends[1]);
    bool copied = child < 0 ? fail_start(file, kind, cause, error) : spool(file, ends[0], error);
    close(ends[0]);
    int status = child < 0 ? 0 : ht_child_wait(child);
    if (copied && status != 0)
        note_cut(file, kind, complaints, status);
    return copied;
}

static bool decompress(ht_input_file *file, ht_error *error)
{
    const compression *kind;
    for (int layer = 0; layer < LAYERS_MAX && (kind = compression_of(file)); layer++) {
        int complaints = ht_scratch_open();
        if (complaints < 0)
            return fail_temporary(file, error);
        bool copied = run_decompressor(file, kind, complaints, error);
        close(complaints);
        if (!copied)
            return false;
    }
    return true;
}

static bool check_not_empty(const ht_input_file *file, ht_error *error)
{
    if (size_of(file->fd) > 0)
        return true;
    if (file->cut_short[0])
        return ht_fail(error, "%s: nothing in it can be read: %s", file->name, file->cut_short);
    return ht_fail(error, "%s: it is empty", file->name);
}

bool ht_input_file_open(const char *path, const ht_input_options *options, ht_input_file *file,
                        ht_error *error)
{
    *file = (ht_input_file){.fd = -1, .name = ht_path_name(path)};
    if (options)
        file->options = *options;
    if (file->options.elf && !ht_firmware_read(file->options.elf, &file->firmware, error))
        return false;
    file->fd = ht_path_open(path, error);
    if (file->fd >= 0 && make_seekable(file, error) && decompress(file, error) &&
        check_not_empty(file, error) && identify(file, error))
        return true;
    if (file->fd >= 0)
        close(file->fd);
    file->fd = -1;
    return false;
}
