#include "tools/symbols/first_files.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/bytes.h"

/* DW_LNCT_*, DW_FORM_*, DW_LNS_* and DW_LNE_* */
enum { PATH = 1, DIRECTORY_INDEX = 2 };
enum { DATA2 = 0x05, STRING = 0x08, DATA1 = 0x0b, UDATA = 0x0f, DATA16 = 0x1e, LINE_STRP = 0x1f };
enum { EXTENDED = 0, COPY = 1, ADVANCE_PC = 2, SET_FILE = 4, CONST_ADD_PC = 8, FIXED_ADVANCE_PC = 9 };
enum { END_SEQUENCE = 1, SET_ADDRESS = 2 };

typedef struct {
    const char *path;
    uint64_t folder;
} entry;

typedef struct {
    uint64_t instruction_size, line_range, opcode_base;
    ht_bytes_cursor operand_counts;
    ht_first_file file;
} unit_header;

static ht_bytes_cursor open_bytes(ht_elf_bytes section)
{
    return (ht_bytes_cursor){.at = section.bytes,
                             .end = section.size ? section.bytes + section.size : section.bytes};
}

static void read_field(ht_bytes_cursor *table, ht_bytes_cursor *format, ht_bytes_cursor strings, entry *into)
{
    uint64_t meaning = ht_get_number(format), form = ht_get_number(format), number = 0;
    const char *text = "";
    if (form == STRING) {
        text = ht_get_c_string(table);
    } else if (form == LINE_STRP) {
        ht_get_part(&strings, ht_get_fixed(table, 4));
        text = ht_get_c_string(&strings);
    } else if (form == UDATA) {
        number = ht_get_number(table);
    } else if (form == DATA1 || form == DATA2) {
        number = ht_get_fixed(table, form == DATA1 ? 1 : 2);
    } else {
        ht_get_part(table, form == DATA16 ? 16 : UINT64_MAX);
    }
    into->path = meaning == PATH ? text : into->path;
    into->folder = meaning == DIRECTORY_INDEX ? number : into->folder;
}

/* Reads past a table of folders or files, and returns one of its entries. */
static entry read_table(ht_bytes_cursor *table, ht_bytes_cursor strings, uint64_t wanted)
{
    uint64_t field_count = ht_get_byte(table);
    ht_bytes_cursor formats = *table;
    for (uint64_t i = 0; i < 2 * field_count; i++)
        ht_get_number(table);
    entry found = {.path = ""}, other = found;
    for (uint64_t i = 0, count = ht_get_number(table); i < count && field_count && !table->failed; i++) {
        ht_bytes_cursor format = formats;
        for (uint64_t field = 0; field < field_count; field++)
            read_field(table, &format, strings, i == wanted ? &found : &other);
    }
    return found;
}

/* Leaves `unit` at its program. False if addr2line makes no mistake in it. */
static bool read_header(ht_bytes_cursor *unit, ht_bytes_cursor strings, unit_header *header)
{
    if (ht_get_fixed(unit, 2) != 5)
        return false;
    ht_get_part(unit, 2); /* the sizes of an address and of a segment */
    ht_bytes_cursor fields = ht_get_part(unit, ht_get_fixed(unit, 4));
    header->instruction_size = ht_get_byte(&fields);
    ht_get_part(&fields, 3); /* operations per instruction, is_stmt and the line base */
    header->line_range = ht_get_byte(&fields);
    header->opcode_base = ht_get_byte(&fields);
    header->operand_counts = ht_get_part(&fields, header->opcode_base - 1);

    ht_bytes_cursor folders = fields;
    header->file.build_folder = read_table(&fields, strings, 0).path;
    ht_bytes_cursor files = fields;
    entry mistaken = read_table(&files, strings, 0), right = read_table(&fields, strings, 1);
    header->file.folder = right.folder ? read_table(&folders, strings, right.folder).path : "";
    header->file.name = right.path;
    return !fields.failed && header->line_range && right.path[0] &&
           (right.folder != mistaken.folder || strcmp(right.path, mistaken.path) != 0);
}

typedef enum { NOTHING, ROW, LAST_ROW, FILE_NAMED } effect;

static effect execute(const unit_header *header, ht_bytes_cursor *program, uint64_t *address)
{
    uint64_t opcode = ht_get_byte(program);
    if (opcode >= header->opcode_base || opcode == CONST_ADD_PC) {
        uint64_t special = (opcode >= header->opcode_base ? opcode : UINT8_MAX) - header->opcode_base;
        *address += special / header->line_range * header->instruction_size;
        return opcode >= header->opcode_base ? ROW : NOTHING;
    }
    if (opcode == EXTENDED) {
        ht_bytes_cursor operands = ht_get_part(program, ht_get_number(program));
        opcode = ht_get_byte(&operands);
        if (opcode == SET_ADDRESS)
            *address = ht_get_fixed(&operands, ht_min(ht_bytes_left(&operands), sizeof *address));
        return opcode == END_SEQUENCE ? LAST_ROW : NOTHING;
    }
    if (opcode == ADVANCE_PC) {
        *address += ht_get_number(program) * header->instruction_size;
    } else if (opcode == FIXED_ADVANCE_PC) {
        *address += ht_get_fixed(program, 2);
    } else {
        ht_bytes_cursor counts = header->operand_counts;
        ht_get_part(&counts, opcode - 1);
        for (uint64_t left = ht_get_byte(&counts); left > 0; left--)
            ht_get_number(program);
    }
    return opcode == COPY ? ROW : opcode == SET_FILE ? FILE_NAMED : NOTHING;
}

/* Notes the code from the sequence's first row to the first one whose file was named. */
static void read_sequence(const unit_header *header, ht_bytes_cursor *program, ht_first_files *files)
{
    ht_first_file file = header->file;
    bool started = false, named = false, ended = false;
    uint64_t address = 0;
    for (effect last = NOTHING; last != LAST_ROW && !program->failed;) {
        last = execute(header, program, &address);
        named |= last == FILE_NAMED;
        if ((last == ROW || last == LAST_ROW) && !ended) {
            file.start = started ? file.start : address;
            file.end = address;
            started = true;
            ended = named;
        }
    }
    /* Code that the linker dropped lies at 0. */
    if (file.start && file.start < file.end)
        *HT_PUSH(files->extents) = file;
}

static int by_start(const void *left, const void *right)
{
    uint64_t a = ((const ht_first_file *)left)->start, b = ((const ht_first_file *)right)->start;
    return (a > b) - (a < b);
}

ht_first_files ht_first_files_read(const ht_elf *elf)
{
    ht_first_files files = {0};
    ht_bytes_cursor units = open_bytes(ht_elf_section(elf, ".debug_line", &files.unpacked_lines));
    ht_bytes_cursor strings = open_bytes(ht_elf_section(elf, ".debug_line_str", &files.unpacked_strings));
    while (units.at < units.end) {
        ht_bytes_cursor unit = ht_get_part(&units, ht_get_fixed(&units, 4));
        unit_header header = {0};
        if (read_header(&unit, strings, &header))
            while (unit.at < unit.end)
                read_sequence(&header, &unit, &files);
    }
    if (files.extents.count)
        qsort(files.extents.items, files.extents.count, sizeof(ht_first_file), by_start);
    return files;
}

void ht_first_files_release(ht_first_files *files)
{
    free(files->extents.items);
    free(files->unpacked_lines);
    free(files->unpacked_strings);
}

static int against_extent(const void *key, const void *item)
{
    uint64_t address = *(const uint64_t *)key;
    const ht_first_file *file = item;
    return (address >= file->end) - (address < file->start);
}

char *ht_first_files_find(const ht_first_files *files, uint64_t address)
{
    size_t count = files->extents.count;
    const ht_first_file *file =
        count ? bsearch(&address, files->extents.items, count, sizeof *file, against_extent) : NULL;
    if (!file)
        return NULL;
    if (file->name[0] == '/')
        return ht_copy(file->name);
    if (file->folder[0] == '/')
        return ht_format("%s/%s", file->folder, file->name);
    return ht_format("%s/%s%s%s", file->build_folder, file->folder, file->folder[0] ? "/" : "", file->name);
}
