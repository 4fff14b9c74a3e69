#include "tools/symbols/inflate.h"

#include <string.h>

#include "core/base/macros.h"

enum { CODE_BITS_MAX = 15, END_OF_BLOCK = 256, LITERALS = 288, DISTANCES = 32, LONGEST_MATCH = 258 };
enum { STORED, FIXED, DYNAMIC };

typedef struct {
    const uint8_t *input;
    size_t bit, bit_count;
    uint8_t *output;
    size_t size, used;
    bool failed;
} inflater;

/* A canonical Huffman code: its symbols in the order of their codes, and how many have each length. */
typedef struct {
    uint16_t symbols[LITERALS];
    uint16_t counts[CODE_BITS_MAX + 1];
} code;

HT_INLINE unsigned read_bits(inflater *self, unsigned count)
{
    unsigned value = 0;
    self->failed |= count > self->bit_count - self->bit;
    for (unsigned i = 0; i < count && !self->failed; i++, self->bit++)
        value |= ((unsigned)self->input[self->bit / 8] >> self->bit % 8 & 1) << i;
    return value;
}

static code make_code(const uint8_t *lengths, size_t count)
{
    code made = {0};
    for (size_t length = 1, used = 0; length <= CODE_BITS_MAX; length++) {
        for (size_t symbol = 0; symbol < count; symbol++) {
            if (lengths[symbol] == length) {
                made.symbols[used++] = (uint16_t)symbol;
                made.counts[length]++;
            }
        }
    }
    return made;
}

static unsigned read_symbol(inflater *self, const code *from)
{
    for (unsigned length = 1, rank = 0, shorter = 0; length <= CODE_BITS_MAX; length++) {
        rank = 2 * rank + read_bits(self, 1);
        if (rank < from->counts[length])
            return from->symbols[shorter + rank];
        rank -= from->counts[length];
        shorter += from->counts[length];
    }
    self->failed = true;
    return 0;
}

/* Lengths and distances come in groups of 2^`group_bits` symbols, each with one more extra bit. */
static size_t read_number(inflater *self, unsigned symbol, unsigned group_bits)
{
    unsigned group = 1U << group_bits;
    if (symbol < group)
        return symbol;
    unsigned extra = symbol / group - 1;
    return ((size_t)(group + symbol % group) << extra) + read_bits(self, extra);
}

static void put(inflater *self, unsigned byte)
{
    self->failed |= self->used == self->size;
    if (!self->failed)
        self->output[self->used++] = (uint8_t)byte;
}

static void read_block(inflater *self, const uint8_t *lengths, size_t literal_count, size_t distance_count)
{
    code literals = make_code(lengths, literal_count);
    code distances = make_code(lengths + literal_count, distance_count);
    for (unsigned symbol; !self->failed && (symbol = read_symbol(self, &literals)) != END_OF_BLOCK;) {
        if (symbol < END_OF_BLOCK) {
            put(self, symbol);
            continue;
        }
        size_t length = symbol == 285 ? LONGEST_MATCH : 3 + read_number(self, symbol - END_OF_BLOCK - 1, 2);
        size_t distance = 1 + read_number(self, read_symbol(self, &distances), 1);
        for (self->failed |= distance > self->used; length > 0 && !self->failed; length--)
            put(self, self->output[self->used - distance]);
    }
}

static void read_fixed_block(inflater *self)
{
    uint8_t lengths[LITERALS + DISTANCES];
    for (size_t i = 0; i < sizeof lengths; i++)
        lengths[i] = i < 144 ? 8 : i < 256 ? 9 : i < 280 ? 7 : i < LITERALS ? 8 : 5;
    read_block(self, lengths, LITERALS, DISTANCES);
}

static void read_dynamic_block(inflater *self)
{
    static const uint8_t order[] = {16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15};
    size_t literal_count = 257 + read_bits(self, 5);
    size_t distance_count = 1 + read_bits(self, 5);
    uint8_t lengths[LITERALS + DISTANCES] = {0};
    for (size_t i = 0, count = 4 + read_bits(self, 4); i < count; i++)
        lengths[order[i]] = (uint8_t)read_bits(self, 3);
    code of_lengths = make_code(lengths, sizeof order);

    /* Symbol 16 repeats the last length; 17 and 18 are runs of zeroes. */
    uint8_t length = 0;
    for (size_t used = 0; used < literal_count + distance_count && !self->failed;) {
        unsigned symbol = read_symbol(self, &of_lengths);
        size_t run = symbol < 16   ? 1
                     : symbol < 18 ? 3 + read_bits(self, symbol - 14)
                                   : 11 + read_bits(self, 7);
        length = symbol < 16 ? (uint8_t)symbol : symbol == 16 ? length : 0;
        run = ht_min(run, sizeof lengths - used);
        memset(lengths + used, length, run);
        used += run;
    }
    read_block(self, lengths, literal_count, distance_count);
}

static void read_stored_block(inflater *self)
{
    self->bit = ht_round_up(self->bit, 8);
    unsigned length = read_bits(self, 16);
    read_bits(self, 16); /* its complement */
    for (; length > 0 && !self->failed; length--)
        put(self, read_bits(self, 8));
}

bool ht_inflate(const uint8_t *stream, size_t stream_size, uint8_t *output, size_t size)
{
    inflater self = {.input = stream, .bit_count = 8 * stream_size, .output = output, .size = size};
    read_bits(&self, 16); /* zlib's header */
    for (bool last = false; !last && !self.failed;) {
        last = read_bits(&self, 1);
        unsigned kind = read_bits(&self, 2);
        if (kind == STORED)
            read_stored_block(&self);
        else if (kind == FIXED)
            read_fixed_block(&self);
        else if (kind == DYNAMIC)
            read_dynamic_block(&self);
        else
            self.failed = true;
    }
    return !self.failed && self.used == size;
}
