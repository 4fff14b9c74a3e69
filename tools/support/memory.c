#include "tools/support/memory.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void ht_out_of_memory(void)
{
    fputs("heaptrace: out of memory; raise the limit (ulimit -v) or use a machine with more\n", stderr);
    exit(2);
}

static void *checked(void *memory)
{
    if (!memory)
        ht_out_of_memory();
    return memory;
}

void *ht_alloc(size_t count, size_t item_size)
{
    return checked(calloc(count ? count : 1, item_size ? item_size : 1));
}

char *ht_copy(const char *string)
{
    return checked(strdup(string));
}

char *ht_vformat(const char *format, va_list values)
{
    char *string;
    va_list copy;
    va_copy(copy, values);
    int length = vasprintf(&string, format, copy);
    va_end(copy);
    return checked(length < 0 ? NULL : string);
}

char *ht_format(const char *format, ...)
{
    va_list values;
    va_start(values, format);
    char *string = ht_vformat(format, values);
    va_end(values);
    return string;
}

uint32_t ht_map_id(ht_map *map, uint64_t key)
{
    uint32_t id = ht_map_intern(map, key);
    if (id == HT_NO_ID)
        ht_out_of_memory();
    return id;
}

void *ht_map_at(ht_map *map, uint64_t key)
{
    uint32_t id = ht_map_id(map, key);
    return ht_map_record(map, id);
}

void *ht_array_extend(void *items, size_t *count, size_t *capacity, size_t new_count, size_t item_size)
{
    if (new_count > *capacity) {
        *capacity = ht_max(ht_max(new_count, 8), *capacity * 2);
        items = checked(reallocarray(items, *capacity, item_size));
    }
    memset((char *)items + *count * item_size, 0, (new_count - *count) * item_size);
    *count = new_count;
    return items;
}
