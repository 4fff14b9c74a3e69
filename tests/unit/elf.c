/* elf FILE [DWO]: reads seeded corruptions and truncations of an ELF file, and of its one .dwo file, for the
 * sanitizers to watch. */
#include <string.h>

#include "tests/unit/check.h"
#include "tools/symbols/dwarf/scopes.h"
#include "tools/symbols/dwarf/units.h"
#include "tools/symbols/lines.h"

enum { ROUNDS = 2000, SIZE_MAX_READ = 1 << 16, ADDRESSES = 4 };

/* Returns how many it found. */
static size_t read_lines(ht_line_finder *finder, const ht_functions *functions, const ht_elf_function *symbol)
{
    size_t count = 0;
    for (uint64_t part = 0; finder && part < ADDRESSES; part++) {
        uint64_t address = symbol->start + (symbol->end - symbol->start) / ADDRESSES * part;
        ht_source_lines lines = ht_find_lines(finder, functions, address);
        for (size_t i = 0; i < lines.count; i++) {
            CHECK(!lines.items[i].file == !lines.items[i].line);
            free(lines.items[i].file);
        }
        count += lines.count;
        free(lines.items);
    }
    return count;
}

/* Returns the number of lines. */
static size_t read_program(const ht_elf *elf)
{
    CHECK(!elf->build_id.size ||
          elf->build_id.bytes + elf->build_id.size <= elf->file.bytes + elf->file.size);
    CHECK(!elf->debug_link || strlen(elf->debug_link) < elf->file.size);
    char path[] = "damaged";
    ht_module_files files = {.binary = {.path = path, .elf = *elf}, .sysroot = ""};
    ht_functions functions = ht_functions_of(&files);
    ht_line_finder *finder = ht_line_finder_create(&files);
    size_t count = 0;
    for (size_t i = 0; i < functions.count; i++) {
        char *name = ht_functions_name(&functions, functions.items[i].symbol.end - 1);
        CHECK(name && name[0]);
        free(name);
        CHECK(!ht_functions_name(&functions, functions.items[functions.count - 1].reach));
        CHECK(ht_elf_unnamed_function_size(elf, functions.items[i].symbol.start) <= UINT32_MAX);
        count += read_lines(finder, &functions, &functions.items[i].symbol);
    }
    ht_line_finder_destroy(finder);
    free(functions.items);
    return count;
}

/* Returns the number of scopes. */
static size_t read_dwo(const ht_elf *elf, const ht_elf *program)
{
    ht_dwarf linked = ht_dwarf_of(program, false), split = ht_dwarf_of(elf, true);
    ht_dwarf_unit skeleton, unit;
    ht_dwarf_entry root;
    CHECK(ht_dwarf_read_unit(&linked, 0, 0, &skeleton) && ht_dwarf_read_root(&skeleton, &root));
    ht_dwarf_scopes scopes = {0};
    if (ht_dwarf_find_split_unit(&split, &skeleton, &unit))
        scopes = ht_dwarf_read_scopes(&unit);
    ht_dwarf_release_scopes(&scopes);
    ht_dwarf_release(&split);
    ht_dwarf_release(&linked);
    return scopes.all.count;
}

static size_t read_all(const uint8_t *bytes, size_t size, const ht_elf *program)
{
    ht_elf elf;
    if (!ht_elf_parse(&elf, bytes, size))
        return 0;
    return program ? read_dwo(&elf, program) : read_program(&elf);
}

static ht_elf load(const char *path, uint8_t bytes[SIZE_MAX_READ])
{
    FILE *file = fopen(path, "rb");
    CHECK(file);
    ht_elf elf;
    CHECK(ht_elf_parse(&elf, bytes, fread(bytes, 1, SIZE_MAX_READ, file)) && feof(file));
    fclose(file);
    return elf;
}

static void damage(ht_elf_bytes original, const ht_elf *program)
{
    CHECK(read_all(original.bytes, original.size, program) > 0);
    for (uint64_t round = 0, seed = 1; round < ROUNDS; round++) {
        size_t size = round % 8 ? original.size : 1 + random_below(&seed, original.size);
        uint8_t *bytes = memcpy(ht_alloc(size, 1), original.bytes, size);
        /* Few changes let the readers get further. */
        for (uint64_t changes = random_below(&seed, round % 3 ? 20 : 200); changes > 0; changes--) {
            size_t at = random_below(&seed, changes % 50 ? size : ht_min(size, 64));
            bytes[at] = changes % 2 ? 0xff : (uint8_t)random_next(&seed);
        }
        read_all(bytes, size, program);
        free(bytes);
    }
}

int main(int argc, char **argv)
{
    static uint8_t program_bytes[SIZE_MAX_READ], dwo_bytes[SIZE_MAX_READ];
    CHECK(argc == 2 || argc == 3);
    ht_elf program = load(argv[1], program_bytes);
    damage(program.file, NULL);
    if (argc == 3)
        damage(load(argv[2], dwo_bytes).file, &program);
    return 0;
}
