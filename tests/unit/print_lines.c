/* print_lines FILE: a line for every third address of each function: the address, the inlined functions with
 * their files and lines, innermost first, and then the file and line in the function itself. */
#include <inttypes.h>

#include "tests/unit/check.h"
#include "tools/symbols/lines.h"

static void print_address(ht_line_finder *finder, const ht_functions *functions, uint64_t address)
{
    ht_source_lines lines = ht_find_lines(finder, functions, address);
    printf("0x%" PRIx64 "%s", address, lines.count ? "" : " :0");
    for (size_t i = 0; i < lines.count; i++) {
        const ht_source_line *line = &lines.items[i];
        if (line->function)
            printf(" %s", line->function);
        printf(" %s:%" PRIu32, line->file ? line->file : "", line->line);
        free(line->file);
    }
    printf("\n");
    free(lines.items);
}

int main(int argc, char **argv)
{
    CHECK(argc == 2);
    ht_module_files files = ht_module_files_open(&(ht_module){.path = argv[1]}, NULL, 0);
    ht_functions functions = ht_functions_of(&files);
    ht_line_finder *finder = ht_line_finder_create(&files);
    CHECK(finder);
    for (size_t i = 0; i < functions.count; i++)
        for (uint64_t at = functions.items[i].symbol.start; at < functions.items[i].symbol.end; at += 3)
            print_address(finder, &functions, at);
    CHECK(!ht_line_finder_problem(finder));
    ht_line_finder_destroy(finder);
    free(functions.items);
    ht_module_files_close(&files);
    return 0;
}
