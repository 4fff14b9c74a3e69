/* elf FILE: reads seeded corruptions and truncations of an ELF file, for the sanitizers to watch. */
#include <string.h>

#include "tests/unit/check.h"
#include "tools/symbols/first_files.h"
#include "tools/symbols/functions.h"

enum { ROUNDS = 3000, SIZE_MAX_READ = 1 << 16 };

/* Returns the number of functions. */
static size_t read_all(const uint8_t *bytes, size_t size)
{
    ht_elf elf;
    if (!ht_elf_parse(&elf, bytes, size))
        return 0;
    CHECK(!elf.build_id.size || elf.build_id.bytes + elf.build_id.size <= bytes + size);
    CHECK(!elf.debug_link || strlen(elf.debug_link) < size);
    ht_functions functions = {0};
    ht_functions_add(&functions, &elf);
    for (size_t i = 0; i < functions.count; i++) {
        char *name = ht_functions_name(&functions, functions.items[i].symbol.end - 1);
        CHECK(name && name[0]);
        free(name);
        CHECK(!ht_functions_name(&functions, functions.items[functions.count - 1].reach));
    }
    ht_first_files files = ht_first_files_read(&elf);
    for (size_t i = 0; i < files.extents.count; i++)
        free(ht_first_files_find(&files, files.extents.items[i].start));
    ht_first_files_release(&files);
    free(functions.items);
    return functions.count;
}

int main(int argc, char **argv)
{
    static uint8_t original[SIZE_MAX_READ];
    FILE *file = argc == 2 ? fopen(argv[1], "rb") : NULL;
    CHECK(file);
    size_t whole = fread(original, 1, sizeof original, file);
    fclose(file);
    CHECK(whole > 0 && read_all(original, whole) > 0);
    for (uint64_t round = 0, seed = 1; round < ROUNDS; round++) {
        size_t size = round % 8 ? whole : 1 + random_below(&seed, whole);
        uint8_t *bytes = memcpy(ht_alloc(size, 1), original, size);
        for (uint64_t changes = random_below(&seed, 200); changes > 0; changes--) {
            size_t at = random_below(&seed, changes % 50 ? size : ht_min(size, 64));
            bytes[at] = changes % 2 ? 0xff : (uint8_t)random_next(&seed);
        }
        read_all(bytes, size);
        free(bytes);
    }
    return 0;
}
