#include "tools/symbols/elf.h"

#include <elf.h>
#include <string.h>

#include "tools/support/memory.h"
#include "tools/symbols/unpack.h"

enum { DEFLATE_RATIO_MAX = 1032, COMPRESSED_BY_ZSTD = 2 };

/* A member of the structure Elf32_TYPE or Elf64_TYPE that starts `bytes`. */
#define FIELD(elf, bytes, type, member)                                                                      \
    ((elf)->is_64 ? number(elf, bytes, offsetof(Elf64_##type, member), sizeof(((Elf64_##type *)0)->member))  \
                  : number(elf, bytes, offsetof(Elf32_##type, member), sizeof(((Elf32_##type *)0)->member)))
#define SIZE(elf, type) ((elf)->is_64 ? sizeof(Elf64_##type) : sizeof(Elf32_##type))

/* Every access goes through here. Empty unless all of it is there. */
static ht_elf_bytes slice(ht_elf_bytes whole, uint64_t offset, uint64_t size)
{
    if (offset >= whole.size || size > whole.size - offset)
        return (ht_elf_bytes){0};
    return (ht_elf_bytes){whole.bytes + offset, size};
}

static ht_elf_bytes after(ht_elf_bytes whole, uint64_t offset)
{
    return slice(whole, offset, whole.size - offset);
}

static uint64_t number(const ht_elf *elf, ht_elf_bytes whole, uint64_t offset, size_t size)
{
    ht_elf_bytes part = slice(whole, offset, size);
    uint64_t value = 0;
    for (size_t i = 0; i < part.size; i++)
        value = value << 8 | part.bytes[elf->is_big_endian ? i : size - 1 - i];
    return value;
}

/* Empty unless it ends within the table. */
static const char *string_at(ht_elf_bytes table, uint64_t offset)
{
    ht_elf_bytes rest = after(table, offset);
    return rest.size && memchr(rest.bytes, 0, rest.size) ? (const char *)rest.bytes : "";
}

static bool holds_text(ht_elf_bytes whole, const char *text)
{
    return whole.size && memmem(whole.bytes, whole.size, text, strlen(text));
}

static ht_elf_bytes section_header(const ht_elf *elf, uint64_t index)
{
    uint64_t table = FIELD(elf, elf->file, Ehdr, e_shoff), size = SIZE(elf, Shdr);
    return slice(slice(elf->file, table, table ? elf->file.size - table : 0), index * size, size);
}

/* A count or index that is too large for the file's header is kept in the first section's. */
static uint64_t section_count(const ht_elf *elf)
{
    uint64_t count = FIELD(elf, elf->file, Ehdr, e_shnum);
    if (!count)
        count = FIELD(elf, section_header(elf, 0), Shdr, sh_size);
    return ht_min(count, elf->file.size / SIZE(elf, Shdr));
}

static ht_elf_bytes section_content(const ht_elf *elf, ht_elf_bytes header)
{
    if (FIELD(elf, header, Shdr, sh_type) == SHT_NOBITS)
        return (ht_elf_bytes){0};
    return slice(elf->file, FIELD(elf, header, Shdr, sh_offset), FIELD(elf, header, Shdr, sh_size));
}

static ht_elf_bytes section_names(const ht_elf *elf)
{
    uint64_t index = FIELD(elf, elf->file, Ehdr, e_shstrndx);
    if (index == SHN_XINDEX)
        index = FIELD(elf, section_header(elf, 0), Shdr, sh_link);
    return section_content(elf, section_header(elf, index));
}

static void read_notes(ht_elf *elf, ht_elf_bytes notes, uint64_t alignment)
{
    uint64_t unit = alignment == 8 ? 8 : 4;
    while (notes.size > SIZE(elf, Nhdr)) {
        uint64_t name_size = FIELD(elf, notes, Nhdr, n_namesz), size = FIELD(elf, notes, Nhdr, n_descsz);
        uint64_t content = ht_round_up(SIZE(elf, Nhdr) + name_size, unit);
        const char *owner = string_at(slice(notes, SIZE(elf, Nhdr), name_size), 0);
        if (FIELD(elf, notes, Nhdr, n_type) == NT_GNU_BUILD_ID && strcmp(owner, "GNU") == 0)
            elf->build_id = slice(notes, content, size);
        uint64_t next = ht_round_up(content + size, unit);
        notes = after(notes, next);
    }
}

static void read_segments(ht_elf *elf)
{
    uint64_t size = SIZE(elf, Phdr);
    ht_elf_bytes table =
        slice(elf->file, FIELD(elf, elf->file, Ehdr, e_phoff), FIELD(elf, elf->file, Ehdr, e_phnum) * size);
    elf->start = UINT64_MAX;
    for (size_t at = 0; at < table.size; at += size) {
        ht_elf_bytes header = slice(table, at, size);
        uint64_t type = FIELD(elf, header, Phdr, p_type), address = FIELD(elf, header, Phdr, p_vaddr);
        if (type == PT_LOAD) {
            elf->start = ht_min(elf->start, address);
            elf->end = ht_max(elf->end, address + FIELD(elf, header, Phdr, p_memsz));
        } else if (type == PT_GNU_EH_FRAME) {
            elf->unwind_index =
                slice(elf->file, FIELD(elf, header, Phdr, p_offset), FIELD(elf, header, Phdr, p_filesz));
            elf->unwind_index_address = address;
        } else if (type == PT_NOTE) {
            uint64_t offset = FIELD(elf, header, Phdr, p_offset);
            ht_elf_bytes notes = slice(elf->file, offset, FIELD(elf, header, Phdr, p_filesz));
            read_notes(elf, notes, FIELD(elf, header, Phdr, p_align));
        }
    }
}

/* DWARF 5's own form of .gnu_debugaltlink: a version, whether this is the shared file, a path and an ID. */
static void read_supplement_link(ht_elf *elf, ht_elf_bytes content)
{
    const char *path = string_at(content, 3);
    ht_elf_bytes rest = after(content, 3 + strlen(path) + 1), id = slice(rest, 1, number(elf, rest, 0, 1));
    if (number(elf, content, 2, 1)) {
        elf->build_id = id;
    } else if (path[0]) {
        elf->shared_link = path;
        elf->shared_id = id;
    }
}

static void read_sections(ht_elf *elf)
{
    ht_elf_bytes names = section_names(elf);
    for (uint64_t i = 0, count = section_count(elf); i < count; i++) {
        ht_elf_bytes header = section_header(elf, i), content = section_content(elf, header);
        const char *name = string_at(names, FIELD(elf, header, Shdr, sh_name));
        if (strcmp(name, ".note.gnu.gold-version") == 0) {
            elf->linker_folds = true;
        } else if (strcmp(name, ".comment") == 0) {
            elf->linker_folds |= holds_text(content, "LLD ") || holds_text(content, "mold ");
        } else if (FIELD(elf, header, Shdr, sh_type) == SHT_NOTE) {
            read_notes(elf, content, FIELD(elf, header, Shdr, sh_addralign));
        } else if (strcmp(name, ".debug_line") == 0 || strcmp(name, ".zdebug_line") == 0) {
            elf->has_lines |= content.size > 0;
        } else if (FIELD(elf, header, Shdr, sh_type) == SHT_SYMTAB) {
            elf->has_symbol_table = true;
        } else if (strcmp(name, ".gnu_debugaltlink") == 0 && *string_at(content, 0)) {
            elf->shared_link = string_at(content, 0);
            elf->shared_id = after(content, strlen(elf->shared_link) + 1);
        } else if (strcmp(name, ".debug_sup") == 0) {
            read_supplement_link(elf, content);
        } else if (strcmp(name, ".gnu_debuglink") == 0 && *string_at(content, 0)) {
            elf->debug_link = string_at(content, 0);
            elf->debug_link_crc =
                (uint32_t)number(elf, content, ht_round_up(strlen(elf->debug_link) + 1, 4), 4);
        }
    }
}

bool ht_elf_parse(ht_elf *elf, const void *bytes, size_t size)
{
    *elf = (ht_elf){.file = {bytes, size}};
    if (size < sizeof(Elf64_Ehdr) || memcmp(bytes, ELFMAG, SELFMAG) != 0)
        return false;
    elf->is_64 = elf->file.bytes[EI_CLASS] == ELFCLASS64;
    elf->is_big_endian = elf->file.bytes[EI_DATA] == ELFDATA2MSB;
    elf->machine = (uint16_t)FIELD(elf, elf->file, Ehdr, e_machine);
    read_segments(elf);
    read_sections(elf);
    return true;
}

static ht_elf_bytes inflate(ht_elf_bytes stream, uint64_t size, void **copy)
{
    if (size / DEFLATE_RATIO_MAX > stream.size)
        return (ht_elf_bytes){0};
    *copy = ht_alloc(size, 1);
    return (ht_elf_bytes){*copy, ht_inflate(stream.bytes, stream.size, *copy, size) ? size : 0};
}

static ht_elf_bytes unpack(const ht_elf *elf, ht_elf_bytes content, void **copy)
{
    uint64_t type = FIELD(elf, content, Chdr, ch_type), size = FIELD(elf, content, Chdr, ch_size);
    ht_elf_bytes stream = after(content, SIZE(elf, Chdr));
    if (type == ELFCOMPRESS_ZLIB)
        return inflate(stream, size, copy);
    size_t unpacked = 0;
    if (type == COMPRESSED_BY_ZSTD)
        *copy = ht_unpack("zstd", stream.bytes, stream.size, size, &unpacked);
    return (ht_elf_bytes){*copy, unpacked == size ? size : 0};
}

/* The older way: .debug_info is called .zdebug_info, and starts with "ZLIB" and a big-endian size. */
static ht_elf_bytes unpack_renamed(ht_elf_bytes content, void **copy)
{
    return inflate(after(content, 12), number(&(ht_elf){.is_big_endian = true}, content, 4, 8), copy);
}

bool ht_elf_section(const ht_elf *elf, const char *name, ht_elf_bytes *content, void **copy)
{
    *content = (ht_elf_bytes){0};
    *copy = NULL;
    ht_elf_bytes names = section_names(elf);
    /* From the end, because in a .dwo file each unit of types has a section before that of the code. */
    for (uint64_t i = section_count(elf); i-- > 0;) {
        ht_elf_bytes header = section_header(elf, i), stored = section_content(elf, header);
        const char *found = string_at(names, FIELD(elf, header, Shdr, sh_name));
        if (strcmp(found, name) == 0)
            *content =
                FIELD(elf, header, Shdr, sh_flags) & SHF_COMPRESSED ? unpack(elf, stored, copy) : stored;
        else if (strncmp(found, ".z", 2) == 0 && strcmp(found + 2, name + 1) == 0)
            *content = unpack_renamed(stored, copy);
        else
            continue;
        return content->size || !stored.size;
    }
    return true;
}

static bool read_symbol(const ht_elf *elf, ht_elf_bytes symbol, ht_elf_bytes names, bool of_data,
                        ht_elf_function *function)
{
    uint64_t info = FIELD(elf, symbol, Sym, st_info), type = ELF64_ST_TYPE(info);
    bool is_code = type == STT_FUNC || type == STT_GNU_IFUNC || type == STT_NOTYPE;
    if (!(of_data ? type == STT_OBJECT : is_code) || FIELD(elf, symbol, Sym, st_shndx) == SHN_UNDEF)
        return false;
    function->start = FIELD(elf, symbol, Sym, st_value);
    if (elf->machine == EM_ARM)
        function->start &= ~UINT64_C(1); /* the mark of Thumb code */
    function->end = function->start + FIELD(elf, symbol, Sym, st_size);
    function->name = string_at(names, FIELD(elf, symbol, Sym, st_name));
    function->local = ELF64_ST_BIND(info) == STB_LOCAL;
    return function->start < function->end && function->name[0];
}

static void each_symbol(const ht_elf *elf, bool of_data,
                        void (*visit)(void *context, const ht_elf_function *function), void *context)
{
    for (uint64_t i = 0, count = section_count(elf); i < count; i++) {
        ht_elf_bytes header = section_header(elf, i);
        uint64_t type = FIELD(elf, header, Shdr, sh_type), size = SIZE(elf, Sym);
        if (type != SHT_SYMTAB && type != SHT_DYNSYM)
            continue;
        ht_elf_bytes symbols = section_content(elf, header);
        ht_elf_bytes names = section_content(elf, section_header(elf, FIELD(elf, header, Shdr, sh_link)));
        ht_elf_function function;
        for (size_t at = 0; at < symbols.size; at += size)
            if (read_symbol(elf, slice(symbols, at, size), names, of_data, &function))
                visit(context, &function);
    }
}

void ht_elf_each_function(const ht_elf *elf, void (*visit)(void *context, const ht_elf_function *function),
                          void *context)
{
    each_symbol(elf, false, visit, context);
}

void ht_elf_each_variable(const ht_elf *elf, void (*visit)(void *context, const ht_elf_function *variable),
                          void *context)
{
    each_symbol(elf, true, visit, context);
}

/* The index has a header, then for each function in order its start and the place of its rules. Linkers write
 * both as four-byte distances from the index. */
enum { INDEX_HEADER_SIZE = 12, INDEX_ENTRY_SIZE = 8 };

static uint64_t indexed_start(const ht_elf *elf, size_t entry)
{
    uint64_t distance = number(elf, elf->unwind_index, INDEX_HEADER_SIZE + entry * INDEX_ENTRY_SIZE, 4);
    return elf->unwind_index_address + (uint64_t)(int32_t)distance;
}

uint64_t ht_elf_unnamed_function_size(const ht_elf *elf, uint64_t address)
{
    static const uint8_t usual_encodings[] = {1, 0x1b, 0x03, 0x3b};
    ht_elf_bytes index = elf->unwind_index;
    if (index.size < INDEX_HEADER_SIZE || memcmp(index.bytes, usual_encodings, sizeof usual_encodings) != 0)
        return 0;
    size_t count = ht_min(number(elf, index, 8, 4), (index.size - INDEX_HEADER_SIZE) / INDEX_ENTRY_SIZE);
    size_t low = 0;
    for (size_t high = count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (indexed_start(elf, middle) <= address)
            low = middle + 1;
        else
            high = middle;
    }
    return low && low < count ? indexed_start(elf, low) - indexed_start(elf, low - 1) : 0;
}
