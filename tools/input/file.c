/* Makes any input a plain file, so that commands can read it twice. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tools/input/path.h"
#include "tools/input/source.h"
#include "tools/support/child.h"
#include "tools/support/scratch.h"

enum {
    COPY_SIZE = 1 << 16,
    PROBE_SIZE = 8 << 20, /* more than any format needs to show itself, in any encoding */
    LAYERS_MAX = 3,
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

/* Refuses an endless stream of something else before it fills the disk. */
static bool probe(const ht_input_file *file, ht_error *error)
{
    if (compression_of(file) || ht_is_recording(file))
        return true;
    ht_catalog catalog;
    ht_catalog_init(&catalog);
    ht_source *source = ht_text_source_open(file, &catalog, error);
    if (source)
        source->close(source);
    ht_catalog_release(&catalog);
    return source != NULL;
}

/* Replaces the file with a temporary one that holds all that `stream` gives. */
static bool spool(ht_input_file *file, int stream, ht_error *error)
{
    int copy = ht_scratch_open();
    if (copy < 0)
        return fail_temporary(file, error);
    if (file->fd >= 0)
        close(file->fd);
    file->fd = copy;
    char bytes[COPY_SIZE];
    for (uint64_t total = 0;;) {
        ssize_t size = TEMP_FAILURE_RETRY(read(stream, bytes, sizeof bytes));
        if (size <= 0)
            return size == 0 || ht_fail(error, "%s: cannot read it: %s", file->name, strerror(errno));
        if (!write_all(copy, bytes, (size_t)size))
            return fail_temporary(file, error);
        bool probed = total >= PROBE_SIZE;
        total += (uint64_t)size;
        if (!probed && total >= PROBE_SIZE && !probe(file, error))
            return false;
    }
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

bool ht_input_file_open(const char *path, ht_input_file *file, ht_error *error)
{
    *file = (ht_input_file){.fd = ht_path_open(path, error), .name = ht_path_name(path)};
    if (file->fd < 0)
        return false;
    if (make_seekable(file, error) && decompress(file, error) && check_not_empty(file, error))
        return true;
    if (file->fd >= 0)
        close(file->fd);
    file->fd = -1;
    return false;
}
