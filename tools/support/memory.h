/* Memory for the tool. When it runs out, these end the program with one line and status 2. */
#ifndef HT_SUPPORT_MEMORY_H
#define HT_SUPPORT_MEMORY_H

#include <stdarg.h>
#include <stddef.h>

#include "core/base/map.h"

_Noreturn void ht_out_of_memory(void);

/* Zeroed and never NULL. Release with free. */
void *ht_alloc(size_t count, size_t item_size) __attribute__((malloc, returns_nonnull));
char *ht_copy(const char *string) __attribute__((malloc, returns_nonnull));
char *ht_format(const char *format, ...) HT_PRINTF(1, 2) __attribute__((malloc, returns_nonnull));
/* Leaves `values` unread, so that it can be used again. */
char *ht_vformat(const char *format, va_list values) HT_PRINTF(1, 0) __attribute__((malloc, returns_nonnull));

/* The record of `key`, added with zeroes if it is new. Good until the map next grows. */
void *ht_map_at(ht_map *map, uint64_t key) __attribute__((returns_nonnull));

/* Likewise, but its id. */
uint32_t ht_map_id(ht_map *map, uint64_t key);

/* A growing array. All zeroes is empty; release `items` with free. */
#define HT_ARRAY(type)                                                                                       \
    struct {                                                                                                 \
        type *items; /* NOLINT(bugprone-macro-parentheses): a type */                                        \
        size_t count, capacity;                                                                              \
    }

/* A pointer to item `at`; the array is first extended with zeroed items as far as that. Both arguments
 * are evaluated more than once. */
#define HT_AT(array, at)                                                                                     \
    (HT_UNLIKELY((size_t)(at) >= (array).count)                                                              \
         ? (void)((array).items = ht_array_extend((array).items, &(array).count, &(array).capacity,          \
                                                  (size_t)(at) + 1, sizeof(__typeof__(*(array).items))))     \
         : (void)0,                                                                                          \
     &(array).items[at])

/* A pointer to a new, zeroed item at the end. */
#define HT_PUSH(array)                                                                                       \
    ((array).items = ht_array_extend((array).items, &(array).count, &(array).capacity, (array).count + 1,    \
                                     sizeof(__typeof__(*(array).items))),                                    \
     &(array).items[(array).count - 1])

void *ht_array_extend(void *items, size_t *count, size_t *capacity, size_t new_count, size_t item_size)
    __attribute__((returns_nonnull));

#endif
