#include "core/trace/module_pieces.h"

void ht_module_split(const ht_module *module, ht_module_pieces *pieces)
{
    uint8_t *start = (uint8_t *)pieces->bytes;
    size_t size = (size_t)(ht_put_module(start, module) - start);
    pieces->count = (uint32_t)((size + HT_PIECE_SIZE - 1) / HT_PIECE_SIZE);
    memset(start + size, 0, pieces->count * HT_PIECE_SIZE - size);
}

/* The count of pieces takes the place of the time, the piece's number that of the thread, and the id that of
 * the stack. */
ht_request ht_module_piece(const ht_module_pieces *pieces, uint32_t id, uint32_t number)
{
    uint64_t words[HT_PIECE_SIZE / sizeof(uint64_t)];
    memcpy(words, pieces->bytes[number], sizeof words);
    return (ht_request){
        (uint64_t)pieces->count << 8 | HT_REQUEST_MODULE, words[0], words[1], words[2], number, id};
}

bool ht_module_join(ht_module_pieces *pieces, const ht_request *request, uint32_t wanted_id,
                    ht_module *module)
{
    uint32_t number = request->thread;
    if (request->stack != wanted_id || (number != 0 && number != pieces->count) ||
        number >= HT_MODULE_PIECES_MAX)
        return false;
    memcpy(pieces->bytes[number], (uint64_t[]){request->size, request->address, request->extra},
           HT_PIECE_SIZE);
    pieces->count = number + 1;
    if (pieces->count != ht_request_time(request))
        return false;
    const uint8_t *start = (const uint8_t *)pieces->bytes;
    ht_bytes_cursor in = {.at = start, .end = start + pieces->count * HT_PIECE_SIZE};
    pieces->count = 0;
    return ht_get_module(&in, module);
}
