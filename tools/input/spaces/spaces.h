/* All the spaces of one recording, as its notes are read. If another one than malloc is chosen, its calls
 * take the place of the recording's. */
#ifndef HT_INPUT_SPACES_H
#define HT_INPUT_SPACES_H

#include "core/base/bytes.h"
#include "core/trace/note.h"
#include "tools/input/options.h"
#include "tools/support/memory_facts.h"

typedef struct ht_spaces ht_spaces;

/* `options` outlives the result. */
ht_spaces *ht_spaces_create(const ht_input_options *options);
void ht_spaces_destroy(ht_spaces *spaces);

static inline bool ht_note_is_of_pool(const ht_note *note)
{
    return note->kind >= HT_NOTE_POOL_ALLOC && note->kind <= HT_NOTE_POOL_RESET;
}

static inline bool ht_note_is_of_space(const ht_note *note)
{
    return note->kind >= HT_NOTE_MAP && note->kind <= HT_NOTE_RELEASING;
}

/* `pool_name` is for a pool's note. */
void ht_spaces_add_note(ht_spaces *spaces, const ht_note *note, const char *pool_name);

/* While another space is chosen, malloc's calls come here, for its figures. */
void ht_spaces_add_malloc_calls(ht_spaces *spaces, const ht_call *calls, size_t count);

/* How many calls the chosen space has had so far, taken or not. */
uint64_t ht_spaces_call_count(const ht_spaces *spaces);

/* Stores up to `capacity` of the calls that have not been taken, and returns how many. */
size_t ht_spaces_take_calls(ht_spaces *spaces, ht_call *calls, size_t capacity);

/* malloc comes first, with zeroes unless its calls came here. */
ht_space_list ht_spaces_figures(const ht_spaces *spaces);

/* Those that are mapped now. The caller frees `items`. */
ht_bytes_by_stack ht_spaces_shared_mappings(const ht_spaces *spaces);

/* Reads a residency chunk, and finds the blocks of the space mmap in it. False if it makes no sense. Release
 * the result in any case. */
bool ht_spaces_read_residency(ht_spaces *spaces, ht_bytes_cursor payload, ht_residency *residency);

#endif
