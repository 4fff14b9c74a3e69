#include <string.h>

#include "tests/fuzz/fuzz.h"
#include "tools/symbols/lines.h"

static void check_inside(const ht_elf *elf, const void *start, size_t size)
{
    size_t offset = (uintptr_t)start - (uintptr_t)elf->file.bytes;
    CHECK(size == 0 || (offset <= elf->file.size && size <= elf->file.size - offset));
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    ht_elf elf;
    if (!ht_elf_parse(&elf, bytes, size))
        return 0;
    check_inside(&elf, elf.build_id.bytes, elf.build_id.size);
    if (elf.debug_link)
        check_inside(&elf, elf.debug_link, strlen(elf.debug_link) + 1);
    char path[] = "input";
    unsetenv("DEBUGINFOD_URLS");
    ht_module_files files = {.binary = {.path = path, .elf = elf}, .sysroot = ""};
    ht_functions functions = ht_functions_of(&files);
    ht_line_finder *finder = ht_line_finder_create(&files);
    for (size_t i = 0; i < ht_min(functions.count, 100); i++) {
        const ht_elf_function *symbol = &functions.items[i].symbol;
        check_inside(&elf, symbol->name, strlen(symbol->name) + 1);
        free(ht_functions_name(&functions, symbol->start));
        ht_elf_unnamed_function_size(&elf, symbol->start);
        uint64_t middle = symbol->start + (symbol->end - symbol->start) / 2;
        ht_source_lines lines = finder ? ht_find_lines(finder, &functions, middle) : (ht_source_lines){0};
        for (size_t line = 0; line < lines.count; line++)
            free(lines.items[line].file);
        free(lines.items);
    }
    ht_line_finder_destroy(finder);
    free(functions.items);
    return 0;
}
