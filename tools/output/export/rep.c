#include <inttypes.h>

#include "tools/output/export/export.h"

void ht_export_rep_event(void *writer, const ht_event *event)
{
    ht_rep_writer *self = writer;
    if (event->block == HT_NO_ID) {
        self->left_out++;
        return;
    }
    /* The format reads a resize to 0 bytes as a free, so one that kept its block takes two lines. */
    bool two_lines = event->effect == HT_RESIZED && event->call.size == 0;
    self->ids = ht_max(self->ids, (uint64_t)event->block + 1);
    self->operations += two_lines ? 2 : 1;
    if (self->out && (event->effect == HT_FREED || two_lines))
        fprintf(self->out, "f %u\n", event->block);
    if (self->out && event->effect != HT_FREED)
        fprintf(self->out, "%c %u %" PRIu64 "\n", event->effect == HT_ALLOCATED || two_lines ? 'a' : 'r',
                event->block, event->call.size);
}

/* The suggested heap size, the ids, the operations and the weight. */
void ht_export_rep_header(const ht_rep_writer *writer, uint64_t peak_bytes)
{
    fprintf(writer->out, "%" PRIu64 "\n%" PRIu64 "\n%" PRIu64 "\n1\n", peak_bytes, writer->ids,
            writer->operations);
}
