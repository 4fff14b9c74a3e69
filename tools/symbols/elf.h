/* Reads an ELF file of either word size and byte order from memory. Any bytes are safe to give it: what
 * lies out of bounds counts as absent. Results point into those bytes. */
#ifndef HT_SYMBOLS_ELF_H
#define HT_SYMBOLS_ELF_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    const uint8_t *bytes;
    size_t size;
} ht_elf_bytes;

typedef struct {
    ht_elf_bytes file;
    uint16_t machine; /* EM_ARM and the like */
    bool is_64, is_big_endian;
    uint64_t start, end;       /* the extent of its segments */
    ht_elf_bytes build_id;     /* empty if it has none */
    const char *debug_link;    /* the name of its split debug file, or NULL */
    uint32_t debug_link_crc;   /* that file's CRC-32 */
    bool has_lines;            /* it has DWARF line tables */
    bool linker_folds;         /* it was linked by gold, lld or mold, which can merge identical functions */
    bool has_symbol_table;     /* it has .symtab, so it was not stripped */
    ht_elf_bytes unwind_index; /* .eh_frame_hdr, or empty */
    uint64_t unwind_index_address;
    const char *shared_link; /* the path of the file that dwz moved part of its DWARF to, or NULL */
    ht_elf_bytes shared_id;  /* that file's `build_id` */
} ht_elf;

/* False if the bytes are no ELF file. */
bool ht_elf_parse(ht_elf *elf, const void *bytes, size_t size);

/* Stores a section's content, which is empty if there is no such section. One that is compressed is unpacked
 * into `*copy`, which the caller frees. False, with empty content, if that fails. */
bool ht_elf_section(const ht_elf *elf, const char *name, ht_elf_bytes *content, void **copy);

typedef struct {
    uint64_t start, end;
    const char *name;
    bool local;
} ht_elf_function;

/* Visits each function of .symtab and .dynsym that has a name and a size. */
void ht_elf_each_function(const ht_elf *elf, void (*visit)(void *context, const ht_elf_function *function),
                          void *context);

/* The size of the function that holds `address`, with its padding, from the unwind table, which even a
 * stripped file has. 0 if unknown. */
uint64_t ht_elf_unnamed_function_size(const ht_elf *elf, uint64_t address);

/* Like ht_elf_each_function, for each variable that is not thread-local. */
void ht_elf_each_variable(const ht_elf *elf, void (*visit)(void *context, const ht_elf_function *variable),
                          void *context);

#endif
