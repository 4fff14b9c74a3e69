/* A recording as a source of calls. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/units.h"
#include "core/trace/allocator_settings.h"
#include "core/trace/payloads.h"
#include "core/trace/reader.h"
#include "tools/input/source.h"
#include "tools/input/spaces/spaces.h"
#include "tools/support/strings.h"

typedef struct {
    ht_source source;
    const ht_input_file *file;
    ht_catalog *catalog;
    ht_reader *reader;
    ht_map names; /* of spelled_name */
    ht_spaces *spaces;
    char *allocator;       /* the file name of one that replaces glibc's, or NULL */
    uint64_t sample_bytes; /* of malloc's calls */
    uint64_t last_sample_ms;
    bool paused; /* the reader, so that a space's calls do not pile up */
    bool at_end;
    bool fetched_functions;
} recording;

typedef struct {
    uint64_t key;
    char text[HT_NAME_PIECES_MAX * HT_NAME_PIECE_SIZE + 1];
} spelled_name;

static ht_catalog *catalog_of(void *context)
{
    return ((recording *)context)->catalog;
}

static void keep_process(void *context, const ht_process *process)
{
    ht_catalog *catalog = catalog_of(context);
    ht_catalog_set_process(catalog, process);
    ((recording *)context)->sample_bytes = process->sample_bytes;
    if (catalog->space)
        catalog->process.sample_bytes = 0; /* only malloc's calls are sampled */
}

static void keep_module(void *context, const ht_module *module)
{
    ht_catalog_add_module(catalog_of(context), module);
}

static void keep_frame(void *context, const ht_frame *frame)
{
    ht_catalog_add_frame(catalog_of(context), frame, NULL);
}

static void keep_thread(void *context, const ht_thread_name *named)
{
    ht_catalog *catalog = catalog_of(context);
    ht_thread *thread = ht_map_at(&catalog->threads, named->id);
    thread->kernel_id = named->kernel_id;
    memcpy(thread->name, named->name, sizeof thread->name);
}

static void keep_rss(void *context, const ht_rss_sample *sample)
{
    ht_catalog *catalog = catalog_of(context);
    ((recording *)context)->last_sample_ms = sample->time_ms;
    catalog->peak_pss = catalog->peak_rss = ht_max(catalog->peak_rss, sample->peak_bytes);
    if (!catalog->space &&
        (catalog->rss.count == 0 || catalog->rss.items[catalog->rss.count - 1].event <= sample->event))
        *HT_PUSH(catalog->rss) = *sample;
}

static void keep_pss(void *context, const ht_pss_sample *sample)
{
    recording *self = context;
    if (self->file->options.keeps_levels)
        *HT_PUSH(self->catalog->pss) = *sample;
}

static void keep_checkpoint(void *context, const ht_checkpoint *checkpoint)
{
    ht_catalog *catalog = catalog_of(context);
    catalog->has_checkpoint = !catalog->space;
    catalog->checkpoint = *checkpoint;
}

static void add_function(ht_catalog *catalog, const ht_kept_function *function)
{
    ht_kept_function *kept = HT_PUSH(catalog->kept_functions);
    *kept = *function;
    kept->name = ht_copy(function->name);
}

static void keep_function(void *context, const ht_kept_function *function)
{
    recording *self = context;
    self->catalog->fetch_kept_functions = NULL;
    if (!self->fetched_functions)
        add_function(self->catalog, function);
}

static void fetch_functions(void *context)
{
    recording *self = context;
    const ht_reader_status *status = ht_reader_state(self->reader);
    int fd = self->file->fd;
    ht_chunk chunk = {0};
    for (uint64_t at = sizeof(ht_file_header);
         ht_chunk_peek(fd, at, status->file.size, &chunk) == HT_CHUNK_SOUND; at = chunk.end) {
        if (chunk.kind != HT_CHUNK_FUNCTIONS)
            continue;
        if (ht_chunk_read(fd, at, status->file.size, &chunk) != HT_CHUNK_SOUND)
            break;
        for (ht_kept_function function;
             ht_bytes_left(&chunk.payload) && ht_get_function(&chunk.payload, &function);)
            add_function(self->catalog, &function);
        self->fetched_functions = true;
    }
    ht_region_release(&chunk.memory);
    self->catalog->fetch_kept_functions = NULL;
}

/* NULL if no name has that key. */
static const char *name_of(const recording *self, uint64_t key)
{
    uint32_t id = ht_map_find(&self->names, key);
    return id == HT_NO_ID ? NULL : ((const spelled_name *)ht_map_record(&self->names, id))->text;
}

static void keep_name_piece(recording *self, const ht_note *note)
{
    uint64_t piece = note->values[0] & ((1 << HT_NAME_PIECE_BITS) - 1);
    if (piece < HT_NAME_PIECES_MAX) {
        spelled_name *name = ht_map_at(&self->names, note->values[0] >> HT_NAME_PIECE_BITS);
        memcpy(name->text + piece * HT_NAME_PIECE_SIZE, &note->values[1], HT_NAME_PIECE_SIZE);
    }
}

/* The recorder passes over the allocator's own mappings, unless the program's wrapper of mmap hid it. */
static bool is_allocators_mapping(const recording *self, const ht_note *note)
{
    enum { WRAPPER_FRAMES_MAX = 6 };
    const ht_catalog *catalog = self->catalog;
    uint32_t frame = self->allocator && !ht_note_is_of_pool(note) ? note->stack : HT_NO_STACK;
    for (int depth = 0; depth < WRAPPER_FRAMES_MAX && frame >= HT_FIRST_FRAME; depth++) {
        const char *path = catalog->modules.items[catalog->frames.items[frame].module].path;
        if (ht_starts_with(basename(path), self->allocator))
            return true;
        frame = catalog->frames.items[frame].caller;
    }
    return false;
}

static void keep_note(void *context, const ht_note *note, uint64_t calls)
{
    recording *self = context;
    ht_catalog *catalog = self->catalog;
    const char *name = name_of(self, note->values[0]);
    if (note->kind == HT_NOTE_ALLOCATOR && !self->allocator && ht_is_replacement_allocator(name))
        self->allocator = ht_copy(basename(name));
    if (note->kind == HT_NOTE_NAME) {
        keep_name_piece(self, note);
    } else if (note->kind == HT_NOTE_MARK) {
        uint64_t event = catalog->space ? ht_spaces_call_count(self->spaces) : calls;
        *HT_PUSH(catalog->marks) = (ht_mark){ht_copy(name ? name : ""), event, note->time_ms};
    } else if (note->kind == HT_NOTE_UNSEEN_ALLOCATOR) {
        catalog->unseen_allocator = true;
    } else if (ht_note_is_of_space(note)) {
        ht_note own = *note;
        if (is_allocators_mapping(self, note)) {
            own.kind = HT_NOTE_MAP;
            own.values[2] = HT_MAPPING_FOREIGN;
        }
        if (catalog->space || !self->source.quiet)
            ht_spaces_add_note(self->spaces, &own, name ? name : "");
        if ((self->paused = catalog->space))
            ht_reader_pause(self->reader);
    } else if (!catalog->space) {
        *HT_PUSH(catalog->notes) = (ht_placed_note){calls, *note, name ? ht_copy(name) : NULL};
    }
}

static void keep_scan(void *context, const uint8_t *piece, size_t size)
{
    ht_catalog *catalog = catalog_of(context);
    for (size_t i = 0; i < size && !catalog->space; i++)
        *HT_PUSH(catalog->scan) = piece[i];
}

static void keep_residency(void *context, ht_bytes_cursor payload)
{
    recording *self = context;
    if (!self->file->options.keeps_residency || self->source.quiet || self->catalog->space)
        return;
    ht_residency residency;
    if (ht_spaces_read_residency(self->spaces, payload, &residency))
        *HT_PUSH(self->catalog->residency) = residency;
    else
        ht_residency_release(&residency);
}

static void note_ending(recording *self)
{
    ht_catalog *catalog = self->catalog;
    const ht_reader_status *status = ht_reader_state(self->reader);
    ht_space_list_release(&catalog->spaces);
    catalog->spaces = ht_spaces_figures(self->spaces);
    free(catalog->shared_mappings.items);
    catalog->shared_mappings = ht_spaces_shared_mappings(self->spaces);
    catalog->fetch_kept_functions = NULL;
    catalog->running = status->file.running;
    catalog->clean_exit = status->file.flags & HT_STATE_EXITED;
    catalog->tickets = status->tickets;
    catalog->ending = status->ending;
    /* A status that the image did not give itself may be that of a program that replaced it. */
    if (status->ending.cause == HT_ENDED_BY_EXIT &&
        !(status->file.flags & (HT_STATE_EXITED | HT_STATE_HAS_STATUS)))
        catalog->ending.cause = HT_ENDED_UNKNOWN;
    catalog->last_seen_ms =
        ht_max(ht_last_seen_ms(&catalog->process, &status->file, &status->ending), self->last_sample_ms);
    catalog->unrecorded = status->file.unrecorded;
    if (status->damage == HT_CUT_OFF)
        ht_catalog_set_incomplete(catalog, "it is cut off at byte %s", ht_count(status->damage_offset).text);
    else if (status->damage == HT_DAMAGED)
        ht_catalog_set_incomplete(catalog, "it is damaged in the part that starts at byte %s",
                                  ht_count(status->damage_offset).text);
    else if (status->file.stop)
        ht_catalog_set_incomplete(catalog, "tracing stopped early because %s",
                                  ht_stop_describe(status->file.stop));
}

/* `calls` serves first for malloc's, of which only the figures are kept. */
static size_t read_space(recording *self, ht_call *calls, size_t capacity, ht_error *error)
{
    size_t count;
    for (bool more = true; !(count = ht_spaces_take_calls(self->spaces, calls, capacity)) && more;) {
        self->paused = false;
        size_t passed = ht_reader_read(self->reader, calls, capacity, error);
        for (size_t i = 0; self->sample_bytes && i < passed; i++)
            calls[i].size = ht_weigh(calls[i].size, self->sample_bytes, i).bytes;
        if (!self->source.quiet)
            ht_spaces_add_malloc_calls(self->spaces, calls, passed);
        more = (passed || self->paused) && !ht_failed(error);
    }
    return count;
}

static size_t read_calls(ht_source *source, ht_call *calls, size_t capacity, ht_error *error)
{
    recording *self = (recording *)source;
    bool ready = !self->at_end || ht_reader_refresh(self->reader, error);
    size_t count = !ready                 ? 0
                   : self->catalog->space ? read_space(self, calls, capacity, error)
                                          : ht_reader_read(self->reader, calls, capacity, error);
    if (ht_failed(error))
        ht_error_set(error, "%s: %s", self->file->name, error->message);
    source->offset = ht_reader_state(self->reader)->offset;
    self->at_end = count == 0;
    if (self->at_end)
        note_ending(self);
    return count;
}

static void close_recording(ht_source *source)
{
    ((recording *)source)->catalog->fetch_kept_functions = NULL;
    ht_reader_close(((recording *)source)->reader);
    ht_map_clear(&((recording *)source)->names);
    ht_spaces_destroy(((recording *)source)->spaces);
    free(((recording *)source)->allocator);
    free(source);
}

bool ht_is_recording(const ht_input_file *file)
{
    return ht_has_magic(file->fd);
}

ht_source *ht_recording_open(const ht_input_file *file, ht_catalog *catalog, ht_error *error)
{
    recording *self = ht_alloc(1, sizeof *self);
    *self = (recording){.source = {.read = read_calls, .close = close_recording},
                        .file = file,
                        .catalog = catalog,
                        .names = ht_map_of(sizeof(spelled_name))};
    ht_reader_listener listener = {keep_process, keep_module,     keep_frame,    keep_thread,
                                   keep_rss,     keep_checkpoint, keep_function, keep_note,
                                   keep_scan,    keep_residency,  keep_pss,      self};
    catalog->space = file->options.space;
    ht_reader *reader = self->reader = ht_reader_open(file->fd, listener, error);
    if (!reader) {
        free(self);
        ht_error_set(error, "%s: %s", file->name, error->message);
        return NULL;
    }
    self->spaces = ht_spaces_create(&file->options);
    catalog->kind = "recording";
    catalog->fetch_kept_functions = fetch_functions;
    catalog->source = self;
    catalog->recorded = catalog->has_times = catalog->has_addresses = true;
    catalog->running = ht_reader_state(reader)->file.running;
    if (!catalog->process.executable)
        ht_catalog_set_process(catalog, &(ht_process){.executable = "", .arguments = ""});
    return &self->source;
}
