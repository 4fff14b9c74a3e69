/* Gives the server a ring that the input has filled. Whatever that holds, the server stays within its memory,
 * and the records that it writes are sound. */
#include <sys/mman.h>
#include <unistd.h>

#include "core/server/file.h"
#include "core/server/server.h"
#include "tests/fuzz/fuzz.h"
#include "tools/input/trace.h"

/* Each step of the input is one of these bytes, then a request's. */
enum {
    SEAL_WRONGLY = 1,
    LEAVE_GAP = 2,
    SERVE = 4,
    SKIP = 8,
    MODULE_PIECE = 16,
    REPEAT = 32,
    SMALL_NUMBERS = 64
};

typedef struct {
    int fd;
    ht_file_view views[2];
    ht_ring_progress progress;
    ht_server server;
    ht_text console;
    char console_bytes[256];
} host;

static ht_stop write_file(void *context, const void *bytes, size_t size, uint64_t offset)
{
    return ht_trace_write(((host *)context)->fd, bytes, size, offset);
}

static ht_stop map_file(void *context, uint64_t offset, size_t size, void **bytes)
{
    host *self = context;
    return ht_trace_map(self->fd, offset, size, &self->views[offset > 0], bytes);
}

static bool no_rss(void *context, ht_rss_sample *sample)
{
    (void)context, (void)sample;
    return false;
}

static unsigned ring_bits(void *context)
{
    (void)context;
    return HT_SMALL_RING_BITS + 1;
}

static ht_text *console(void *context)
{
    host *self = context;
    self->console = ht_text_in(self->console_bytes, sizeof self->console_bytes);
    return &self->console;
}

static void push(ht_drain *drain, uint64_t ticket, const ht_request *request, unsigned flags)
{
    if (ticket >= drain->limit && !ht_drain_batch(drain))
        ht_drain_skip(drain);
    if (ticket >= drain->limit || flags & LEAVE_GAP)
        return;
    const ht_ring *ring = &drain->rings[ht_ring_number(ticket)];
    ht_slot *slot = ht_ring_slot(ring, ticket);
    slot->request = *request;
    slot->seal = ht_seal(request, ht_lap(ticket, ring->bits)) ^ (flags & SEAL_WRONGLY ? request->extra : 0);
}

static void play(ht_server *server, const uint8_t *bytes, size_t size)
{
    enum { REPEATS = 3000, TICKETS_MAX = 2 * HT_LARGE_RING_TICKET };
    ht_request request;
    uint64_t ticket = 0;
    for (size_t at = 0; at + sizeof request < size && ticket < TICKETS_MAX; at += 1 + sizeof request) {
        unsigned flags = bytes[at];
        memcpy(&request, bytes + at + 1, sizeof request);
        if (flags & SMALL_NUMBERS)
            request = (ht_request){request.time_and_kind & 0xF17,
                                   request.size % 8,
                                   request.address % 8,
                                   request.extra % 4,
                                   request.thread % 4,
                                   request.stack % 8};
        if (flags & MODULE_PIECE) {
            ht_module_pieces pieces;
            ht_module_split(&(ht_module){.path = "/a/module/of/two/pieces"}, &pieces);
            request = ht_module_piece(&pieces, request.stack, request.thread % pieces.count);
        }
        for (unsigned i = 0; i < (flags & REPEAT && !(flags & LEAVE_GAP) ? REPEATS : 1); i++)
            push(&server->drain, ticket++, &request, flags);
        if (flags & SERVE && !ht_drain_batch(&server->drain))
            ht_drain_commit(&server->drain);
        if (flags & SKIP)
            ht_drain_skip(&server->drain);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    host *self = calloc(1, sizeof *self);
    CHECK(self && (self->fd = memfd_create("ring", 0)) >= 0);
    ht_server_host services = {.read_rss = no_rss,
                               .choose_ring_bits = ring_bits,
                               .console = console,
                               .context = self,
                               .file = {write_file, map_file, self},
                               .progress = &self->progress,
                               .path = "trace"};
    ht_process process = {
        .executable = "", .arguments = "", .heap.policy = size ? bytes[0] % HT_FIT_COUNT : 0};
    ht_error error = {0};
    CHECK(ht_server_start(&self->server, &services, &process, &error));
    play(&self->server, bytes + (size > 0), size - (size > 0));
    ht_server_end(&self->server, (ht_ending){0});

    char path[32];
    snprintf(path, sizeof path, "/proc/self/fd/%d", self->fd);
    ht_trace *trace = ht_trace_open(path, NULL, &error);
    CHECK(trace);
    while (ht_trace_next(trace, &error))
        continue;
    /* After a stop, the ring still holds what the server refused. */
    CHECK(self->server.drain.stopped ||
          (!ht_failed(&error) && !ht_trace_catalog(trace)->incomplete_reason[0] &&
           ht_trace_ledger(trace)->totals.events == self->server.ledger.totals.events));
    CHECK(!self->server.drain.stopped || ht_failed(&error) || ht_trace_catalog(trace)->incomplete_reason[0]);
    ht_trace_close(trace);

    ht_server_release(&self->server);
    for (size_t i = 0; i < HT_COUNT(self->views); i++)
        ht_trace_unmap(&self->views[i], false);
    close(self->fd);
    free(self);
    return 0;
}
