#include <string.h>

#include "tests/fuzz/fuzz.h"
#include "tools/symbols/functions.h"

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
    ht_functions functions = {0};
    ht_functions_add(&functions, &elf);
    for (size_t i = 0; i < ht_min(functions.count, 100); i++) {
        const ht_elf_function *symbol = &functions.items[i].symbol;
        check_inside(&elf, symbol->name, strlen(symbol->name) + 1);
        free(ht_functions_name(&functions, symbol->start));
    }
    free(functions.items);
    return 0;
}
