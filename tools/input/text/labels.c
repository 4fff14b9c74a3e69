#include "tools/input/text/labels.h"

#include <stdlib.h>
#include <string.h>

#include "tools/support/memory.h"

typedef struct {
    uint64_t key; /* the text's hash, or the next vacant key above it */
    char *text;
    uint32_t number;
} label;

ht_labels ht_labels_empty(void)
{
    return (ht_labels){ht_map_of(sizeof(label))};
}

void ht_labels_release(ht_labels *labels)
{
    for (uint32_t id = 0; id < labels->map.count; id++)
        free(((label *)ht_map_record(&labels->map, id))->text);
    ht_map_clear(&labels->map);
}

uint32_t *ht_labels_at(ht_labels *labels, const char *text)
{
    for (uint64_t key = ht_hash_string(text);; key++) {
        label *found = ht_map_at(&labels->map, key);
        if (!found->text)
            found->text = ht_copy(text);
        if (strcmp(found->text, text) == 0)
            return &found->number;
    }
}
