#include "core/heap/view.h"

#include <inttypes.h>

#include "core/base/units.h"

/* A longer map is scaled down to at most this many characters. */
enum { MAP_CELLS = 1024 };

char ht_view_symbol(int32_t owner)
{
    static const char digits[] = "0123456789abcdefghijklmnopqrstuvwxyz#";
    if (owner < 0)
        return owner == HT_HOLE ? 'X' : 'R';
    return digits[ht_min((uint64_t)owner, sizeof digits - 2)];
}

static uint64_t end_of(const ht_node *node)
{
    return node->extent.index + node->extent.size;
}

static void print_list(const ht_node *nodes, size_t count, const char *joint, ht_text *text)
{
    for (size_t i = 0; i < count; i++)
        ht_text_printf(text, "%s[%" PRId32 "][%" PRIu64 "][%" PRIu64 "]", i ? joint : "", nodes[i].owner,
                       nodes[i].extent.size, nodes[i].extent.index);
    ht_text_add(text, "\n", 1);
}

/* A hole if the cell is at least half free, else the owner of the most bytes in one piece. `*next` is
 * the first node that reaches into the cell, and moves on to that of the next cell. */
static int32_t owner_of_cell(const ht_node **next, uint64_t start, uint64_t end)
{
    uint64_t free_bytes = 0;
    uint64_t most = 0;
    int32_t owner = HT_HOLE;
    for (uint64_t at = start; at < end;) {
        const ht_node *node = *next;
        uint64_t bytes = ht_min(end_of(node), end) - at;
        if (node->owner == HT_HOLE) {
            free_bytes += bytes;
        } else if (bytes > most) {
            most = bytes;
            owner = node->owner;
        }
        at += bytes;
        *next += at == end_of(node);
    }
    return 2 * free_bytes >= end - start ? HT_HOLE : owner;
}

static void print_map(const ht_node *nodes, size_t count, ht_text *text)
{
    uint64_t size = count ? end_of(&nodes[count - 1]) : 0;
    uint64_t scale = 1;
    while (size && (size - 1) / scale >= MAP_CELLS)
        scale *= 2;
    ht_text_printf(text, "List:\n");
    print_list(nodes, count, "", text);
    if (scale == 1)
        ht_text_printf(text, "Memory Dump:\n");
    else
        ht_text_printf(text, "Memory Dump (scaled: one character is %s):\n", ht_bytes(scale).text);
    for (uint64_t start = 0; start < size; start += scale) {
        char symbol = ht_view_symbol(owner_of_cell(&nodes, start, ht_min(start + scale, size)));
        ht_text_add(text, &symbol, 1);
    }
    ht_text_printf(text, "\n*********************************\n");
}

static void print_table(const ht_node *nodes, size_t count, ht_text *text)
{
    ht_text_printf(text, "Addr\tSize\tStatus\n");
    for (size_t i = 0; i < count; i++) {
        uint64_t start = nodes[i].extent.index;
        int32_t owner = nodes[i].owner;
        while (owner >= 0 && i + 1 < count && nodes[i + 1].owner >= 0)
            i++;
        const char *unowned = owner == HT_HOLE ? "Empty" : "Reserved for head";
        ht_text_printf(text, "%" PRIu64 "\t%" PRIu64 "\t%s\n", start, end_of(&nodes[i]) - start,
                       owner >= 0 ? "Full" : unowned);
    }
}

void ht_view_print(ht_view view, const ht_nodes *nodes, ht_text *text)
{
    if (view == HT_VIEW_LIST)
        print_list(nodes->memory.base, nodes->count, "---", text);
    else if (view == HT_VIEW_MAP)
        print_map(nodes->memory.base, nodes->count, text);
    else
        print_table(nodes->memory.base, nodes->count, text);
}
