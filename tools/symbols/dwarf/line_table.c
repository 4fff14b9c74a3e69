#include "tools/symbols/dwarf/line_table.h"

#include <stdlib.h>

/* DW_LNCT_*, DW_LNS_* and DW_LNE_* */
enum { PATH = 1, DIRECTORY_INDEX };
enum { EXTENDED, COPY, ADVANCE_PC, ADVANCE_LINE, SET_FILE, CONST_ADD_PC = 8, FIXED_ADVANCE_PC };
enum { END_SEQUENCE = 1, SET_ADDRESS };

typedef struct {
    ht_dwarf_unit unit; /* with the table's own version and offset size */
    uint8_t instruction_size, line_range, opcode_base;
    int8_t line_base;
    ht_bytes_cursor operand_counts;
} header;

/* DWARF 5 describes the fields of its tables of folders and files. */
static void read_paths(const ht_dwarf_unit *unit, ht_bytes_cursor *in, ht_line_paths *paths)
{
    uint8_t field_count = ht_get_byte(in);
    ht_bytes_cursor fields = *in;
    for (unsigned i = 0; i < 2U * field_count; i++)
        ht_get_number(in);
    uint64_t count = ht_get_number(in);
    for (count = ht_min(count, ht_bytes_left(in)); count > 0 && !in->failed; count--) {
        ht_line_path *path = HT_PUSH(*paths);
        ht_bytes_cursor field = fields;
        for (unsigned i = 0; i < field_count; i++) {
            uint64_t meaning = ht_get_number(&field);
            ht_dwarf_value value = ht_dwarf_get_value(unit, in, ht_get_number(&field));
            if (meaning == PATH)
                path->name = ht_dwarf_string(unit, value);
            else if (meaning == DIRECTORY_INDEX)
                path->folder = value.number;
        }
    }
}

/* Earlier versions count both from 1. */
static void read_old_paths(ht_bytes_cursor *in, const char *build_folder, ht_line_table *table)
{
    HT_PUSH(table->folders)->name = build_folder;
    for (const char *name; *(name = ht_get_c_string(in));)
        HT_PUSH(table->folders)->name = name;
    HT_PUSH(table->files)->name = NULL;
    for (const char *name; *(name = ht_get_c_string(in));) {
        *HT_PUSH(table->files) = (ht_line_path){name, ht_get_number(in)};
        ht_get_number(in); /* its time */
        ht_get_number(in); /* its size */
    }
}

/* Leaves `program` at its first instruction. */
static bool read_header(header *format, ht_bytes_cursor *program, const char *build_folder,
                        ht_line_table *table)
{
    ht_dwarf_unit *unit = &format->unit;
    unit->version = (uint16_t)ht_dwarf_get_fixed(unit, program, 2);
    if (unit->version >= 5)
        ht_get_part(program, 2); /* the sizes of an address and of a segment */
    ht_bytes_cursor in = ht_get_part(program, ht_dwarf_get_fixed(unit, program, unit->offset_size));
    format->instruction_size = ht_get_byte(&in);
    ht_get_part(&in, unit->version >= 4 ? 2 : 1); /* operations per instruction, and is_stmt */
    format->line_base = (int8_t)ht_get_byte(&in);
    format->line_range = ht_get_byte(&in);
    format->opcode_base = ht_get_byte(&in);
    format->operand_counts = ht_get_part(&in, format->opcode_base - 1U);
    if (unit->version >= 5) {
        read_paths(unit, &in, &table->folders);
        read_paths(unit, &in, &table->files);
    } else {
        read_old_paths(&in, build_folder, table);
    }
    return !in.failed && format->line_range && unit->version >= 2 && unit->version <= 5;
}

typedef enum { NO_ROW, ROW, SEQUENCE_ENDED } effect;

static effect execute(const header *format, ht_bytes_cursor *program, ht_line_row *row)
{
    uint8_t opcode = ht_get_byte(program);
    if (opcode >= format->opcode_base) {
        int special = opcode - format->opcode_base;
        row->address += (uint64_t)(special / format->line_range) * format->instruction_size;
        row->line += (uint32_t)(format->line_base + special % format->line_range);
        return ROW;
    }
    if (opcode == EXTENDED) {
        ht_bytes_cursor operands = ht_get_part(program, ht_get_number(program));
        opcode = ht_get_byte(&operands);
        if (opcode == SET_ADDRESS)
            row->address = ht_dwarf_get_fixed(&format->unit, &operands, ht_min(ht_bytes_left(&operands), 8));
        return opcode == END_SEQUENCE ? SEQUENCE_ENDED : NO_ROW;
    }
    if (opcode == ADVANCE_PC) {
        row->address += ht_get_number(program) * format->instruction_size;
    } else if (opcode == CONST_ADD_PC) {
        row->address +=
            (uint64_t)((UINT8_MAX - format->opcode_base) / format->line_range) * format->instruction_size;
    } else if (opcode == FIXED_ADVANCE_PC) {
        row->address += ht_dwarf_get_fixed(&format->unit, program, 2);
    } else if (opcode == ADVANCE_LINE) {
        row->line += (uint32_t)ht_get_signed(program);
    } else if (opcode == SET_FILE) {
        row->file = (uint32_t)ht_get_number(program);
    } else {
        for (uint8_t left = format->operand_counts.at[opcode - 1]; left > 0; left--)
            ht_get_number(program);
    }
    return opcode == COPY ? ROW : NO_ROW;
}

static void read_sequence(const header *format, ht_bytes_cursor *program, ht_line_table *table)
{
    size_t first = table->rows.count;
    ht_line_row row = {.file = 1, .line = 1};
    for (effect last; !program->failed && (last = execute(format, program, &row)) != SEQUENCE_ENDED;)
        if (last == ROW)
            *HT_PUSH(table->rows) = row;
    if (program->failed || table->rows.count == first)
        return;
    ht_intervals_add(&table->code, table->rows.items[first].address, row.address, table->sequences.count);
    *HT_PUSH(table->sequences) = (ht_line_sequence){first, table->rows.count - first};
}

ht_line_table ht_line_table_read(const ht_dwarf_entry *root)
{
    ht_line_table table = {0};
    header format = {.unit = *root->unit};
    ht_dwarf_value offset = root->values[HT_ATTRIBUTE_STMT_LIST];
    ht_bytes_cursor rest =
        ht_dwarf_at(root->unit->file, HT_DEBUG_LINE, offset.kind ? offset.number : UINT64_MAX);
    ht_bytes_cursor program = ht_dwarf_get_table(&format.unit, &rest);
    if (read_header(&format, &program, ht_dwarf_entry_string(root, HT_ATTRIBUTE_COMP_DIR), &table))
        while (!program.failed && ht_bytes_left(&program))
            read_sequence(&format, &program, &table);
    ht_intervals_sort(&table.code);
    return table;
}

void ht_line_table_release(ht_line_table *table)
{
    free(table->folders.items);
    free(table->files.items);
    free(table->rows.items);
    free(table->sequences.items);
    free(table->code.items);
}

/* How many of the sequence's rows start below `address`. */
static size_t count_below(const ht_line_table *table, ht_line_sequence sequence, uint64_t address)
{
    size_t low = 0, high = sequence.row_count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (table->rows.items[sequence.first_row + middle].address < address)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

const ht_line_row *ht_line_row_starting(const ht_line_table *table, size_t sequence, uint64_t address)
{
    ht_line_sequence rows = table->sequences.items[sequence];
    size_t below = count_below(table, rows, address);
    const ht_line_row *row = &table->rows.items[rows.first_row + below];
    return below < rows.row_count && row->address == address ? row : NULL;
}

const ht_line_row *ht_line_row_covering(const ht_line_table *table, size_t sequence, uint64_t address)
{
    ht_line_sequence rows = table->sequences.items[sequence];
    return &table->rows.items[rows.first_row + count_below(table, rows, address + 1) - 1];
}

/* Takes over `path`, and puts a folder before it unless it is absolute. */
static char *within(const ht_line_table *table, uint64_t folder, char *path)
{
    const char *name = folder < table->folders.count ? table->folders.items[folder].name : NULL;
    if (!name || path[0] == '/')
        return path;
    char *whole = ht_format("%s/%s", name, path);
    free(path);
    return whole;
}

char *ht_line_table_path(const ht_line_table *table, uint64_t file)
{
    if (file >= table->files.count || !table->files.items[file].name)
        return NULL;
    ht_line_path found = table->files.items[file];
    char *path = within(table, found.folder, ht_copy(found.name));
    return found.folder ? within(table, 0, path) : path;
}
