#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "tools/analysis/sites/names.h"
#include "tools/output/export/export.h"

enum { SHORTEST_TIMED_RUN_MS = 1000 };

/* Readers take a # for the start of a comment. */
static void print_text(FILE *out, const char *text)
{
    char *escaped = ht_escaped(text);
    for (char *mark = escaped; (mark = strchr(mark, '#'));)
        *mark = '_';
    fputs(escaped, out);
    free(escaped);
}

static void print_label(FILE *out, const ht_call_node *one)
{
    const ht_location *location = one->location;
    if (!location) {
        fputs("0x0: ???", out);
        return;
    }
    fprintf(out, "0x%" PRIX64 ": ", one->address ? one->address - 1 : 0);
    print_text(out, location->function);
    if (location->file) {
        fputs(" (", out);
        print_text(out, ht_base_name(location->file));
        fprintf(out, ":%u)", location->line);
    } else if (location->module) {
        fputs(" (in ", out);
        print_text(out, location->module);
        putc(')', out);
    }
}

static void print_node(FILE *out, const ht_call_node *node)
{
    fprintf(out, "%*sn%zu: %" PRIu64 " ", (int)node->depth, "", node->children, node->bytes);
    if (node->small_places)
        fprintf(out, "in %zu place%s below massif's threshold (1.00%%)", node->small_places,
                node->small_places == 1 ? "," : "s, all");
    else if (node->depth)
        print_label(out, node);
    else
        fputs("(heap allocation functions) malloc/new/new[], --alloc-fns, etc.", out);
    putc('\n', out);
}

void ht_export_massif(FILE *out, const ht_pass *pass, const ht_call_trees *trees)
{
    bool timed = trees->items[trees->count - 1].time_ms >= SHORTEST_TIMED_RUN_MS;
    char *command = ht_catalog_command(pass->catalog);
    fputs("desc: heaptrace export\ncmd: ", out);
    print_text(out, command ? command : pass->name);
    fprintf(out, "\ntime_unit: %s\n", timed ? "ms" : "B");
    free(command);
    for (size_t i = 0; i < trees->count; i++) {
        const ht_call_tree *tree = &trees->items[i];
        fprintf(out,
                "#-----------\nsnapshot=%zu\n#-----------\ntime=%" PRIu64 "\nmem_heap_B=%" PRIu64
                "\nmem_heap_extra_B=0\nmem_stacks_B=0\nheap_tree=%s\n",
                i, timed ? tree->time_ms : tree->bytes_moved, tree->live_bytes,
                tree->peak          ? "peak"
                : tree->nodes.count ? "detailed"
                                    : "empty");
        for (size_t node = 0; node < tree->nodes.count; node++)
            print_node(out, &tree->nodes.items[node]);
    }
}

static void print_name(FILE *out, const char *name)
{
    char *escaped = ht_escaped(name);
    for (char *separator = escaped; (separator = strchr(separator, ';'));)
        *separator = ':';
    fputs(escaped, out);
    free(escaped);
}

static void print_stack(FILE *out, ht_namer *namer, uint32_t stack)
{
    HT_ARRAY(const char *) names = {0};
    ht_walk walk = ht_walk_stack(namer, stack, HT_USER_LINES);
    for (const ht_location *location; (location = ht_walk_next(&walk));)
        *HT_PUSH(names) = ht_namer_short_name(namer, location);
    if (!names.count)
        fputs(HT_NO_STACK_NAME, out);
    for (size_t i = names.count; i--;) {
        print_name(out, names.items[i]);
        fputs(i ? ";" : "", out);
    }
    free(names.items);
}

void ht_export_folded(FILE *out, ht_namer *namer, const ht_sites *sites, ht_measure measure)
{
    for (size_t i = 0; i < sites->count; i++) {
        print_stack(out, namer, sites->items[i].stack);
        fprintf(out, " %" PRIu64 "\n", ht_stacks_sum(sites->items[i].stacks, measure).value);
    }
}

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
