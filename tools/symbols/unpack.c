#include "tools/symbols/unpack.h"

#include <endian.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "core/base/macros.h"
#include "tools/support/child.h"
#include "tools/support/memory.h"

enum { READ_SIZE = 1 << 16 };

/* The input is a file, so that neither side ever waits for the other to read. -1 on failure. */
static int file_holding(const void *bytes, size_t size)
{
    int file = memfd_create("packed", MFD_CLOEXEC);
    if (file < 0 || pwrite(file, bytes, size, 0) == (ssize_t)size)
        return file;
    close(file);
    return -1;
}

void *ht_unpack(const char *program, const void *packed, size_t packed_size, size_t size_max, size_t *size)
{
    *size = 0;
    int ends[2], input = packed_size ? file_holding(packed, packed_size) : -1;
    if (input < 0)
        return NULL;
    if (pipe2(ends, O_CLOEXEC) != 0) {
        close(input);
        return NULL;
    }
    pid_t child = ht_child_start((const char *const[]){program, "-dc", NULL}, input, ends[1], HT_CHILD_NULL);
    close(input);
    close(ends[1]);
    HT_ARRAY(uint8_t) output = {0};
    size_t used = 0;
    for (ssize_t count = 1; count > 0 && used <= size_max; used += count > 0 ? (size_t)count : 0) {
        *HT_AT(output, used + READ_SIZE) = 0;
        count = read(ends[0], output.items + used, READ_SIZE);
    }
    close(ends[0]);
    if (child < 0 || ht_child_wait(child) != 0 || used > size_max) {
        free(output.items);
        return NULL;
    }
    *size = used;
    return output.items;
}

enum { CODE_BITS_MAX = 15, END_OF_BLOCK = 256, LITERALS = 288, DISTANCES = 32, LONGEST_MATCH = 258 };
enum { STORED, FIXED, DYNAMIC };
enum { SHORT_CODE_BITS = 10, LENGTH_BITS = 4 };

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
    uint16_t short_codes[1 << SHORT_CODE_BITS]; /* by the next bits: a symbol above its length; else 0 */
} code;

/* At most 16 bits. Those past the end are zeroes. */
HT_INLINE unsigned peek_bits(const inflater *self, unsigned count)
{
    uint32_t word = 0;
    if (HT_LIKELY(self->bit + 32 <= self->bit_count))
        memcpy(&word, self->input + self->bit / 8, sizeof word);
    else if (self->bit < self->bit_count)
        memcpy(&word, self->input + self->bit / 8, ht_min(self->bit_count / 8 - self->bit / 8, sizeof word));
    return le32toh(word) >> self->bit % 8 & ((1U << count) - 1);
}

HT_INLINE unsigned read_bits(inflater *self, unsigned count)
{
    unsigned value = peek_bits(self, count);
    self->bit += count;
    self->failed |= self->bit > self->bit_count;
    return value;
}

/* Codes are written from their highest bit, and the stream is read from each byte's lowest. */
static void add_short_code(code *to, unsigned bits, unsigned length, size_t symbol)
{
    size_t reversed = 0;
    for (unsigned i = 0; i < length; i++)
        reversed = reversed << 1 | (bits >> i & 1);
    for (size_t at = reversed; at < HT_COUNT(to->short_codes); at += (size_t)1 << length)
        to->short_codes[at] = (uint16_t)(symbol << LENGTH_BITS | length);
}

static code make_code(const uint8_t *lengths, size_t count)
{
    code made = {0};
    for (unsigned length = 1, used = 0, bits = 0; length <= CODE_BITS_MAX; length++, bits *= 2) {
        for (size_t symbol = 0; symbol < count; symbol++) {
            if (lengths[symbol] != length)
                continue;
            made.symbols[used++] = (uint16_t)symbol;
            made.counts[length]++;
            if (length <= SHORT_CODE_BITS)
                add_short_code(&made, bits++, length, symbol);
        }
    }
    return made;
}

HT_INLINE unsigned read_symbol(inflater *self, const code *from)
{
    unsigned known = from->short_codes[peek_bits(self, SHORT_CODE_BITS)];
    if (HT_LIKELY(known)) {
        read_bits(self, known % (1 << LENGTH_BITS));
        return known >> LENGTH_BITS;
    }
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
HT_INLINE size_t read_number(inflater *self, unsigned symbol, unsigned group_bits)
{
    unsigned group = 1U << group_bits;
    if (symbol < group)
        return symbol;
    unsigned extra = symbol / group - 1;
    return ((size_t)(group + symbol % group) << extra) + read_bits(self, extra);
}

HT_INLINE void put(inflater *self, unsigned byte)
{
    self->failed |= self->used == self->size;
    if (!self->failed)
        self->output[self->used++] = (uint8_t)byte;
}

HT_INLINE void repeat(inflater *self, size_t distance, size_t length)
{
    self->failed |= distance > self->used || length > self->size - self->used;
    if (self->failed)
        return;
    uint8_t *to = self->output + self->used;
    /* Whole words are faster, where they neither overlap nor pass the end. */
    if (distance >= sizeof(uint64_t) && length + sizeof(uint64_t) <= self->size - self->used)
        for (size_t i = 0; i < length; i += sizeof(uint64_t))
            memcpy(to + i, to + i - distance, sizeof(uint64_t));
    else
        for (size_t i = 0; i < length; i++)
            to[i] = *(to + i - distance);
    self->used += length;
}

static void read_block(inflater *outer, const uint8_t *lengths, size_t literal_count, size_t distance_count)
{
    inflater self = *outer; /* a copy, so that it can stay in registers */
    code literals = make_code(lengths, literal_count);
    code distances = make_code(lengths + literal_count, distance_count);
    for (unsigned symbol; !self.failed && (symbol = read_symbol(&self, &literals)) != END_OF_BLOCK;) {
        if (symbol < END_OF_BLOCK) {
            put(&self, symbol);
            continue;
        }
        size_t length = symbol == 285 ? LONGEST_MATCH : 3 + read_number(&self, symbol - END_OF_BLOCK - 1, 2);
        repeat(&self, 1 + read_number(&self, read_symbol(&self, &distances), 1), length);
    }
    *outer = self;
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
