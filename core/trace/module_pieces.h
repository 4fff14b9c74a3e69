/* A module goes through the ring in pieces, ahead of its frames, so that it too survives any kill. The pieces
 * are the payload of its chunk. */
#ifndef HT_TRACE_MODULE_PIECES_H
#define HT_TRACE_MODULE_PIECES_H

#include "core/trace/payloads.h"
#include "core/trace/slot.h"

enum { HT_PIECE_SIZE = 24, HT_MODULE_PIECES_MAX = (HT_PATH_SIZE_MAX + 256) / HT_PIECE_SIZE };

/* Starts as zeroes. */
typedef struct {
    uint32_t count;
    uint8_t bytes[HT_MODULE_PIECES_MAX][HT_PIECE_SIZE];
} ht_module_pieces;

void ht_module_split(const ht_module *module, ht_module_pieces *pieces);

ht_request ht_module_piece(const ht_module_pieces *pieces, uint32_t id, uint32_t number);

/* Takes any HT_REQUEST_MODULE. Returns true if that completes the module `wanted_id`, whose path then lies in
 * `pieces`. Pieces of other modules, or out of order, are passed over. */
bool ht_module_join(ht_module_pieces *pieces, const ht_request *request, uint32_t wanted_id,
                    ht_module *module);

#endif
