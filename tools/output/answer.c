#include "tools/output/answer.h"

#include <stdlib.h>

#include "tools/support/terminal.h"

void ht_json_answer(ht_json *json, const ht_pass *pass)
{
    ht_json_object(json, NULL);
    ht_json_bool(json, "complete", ht_catalog_complete(pass->catalog));
}

void ht_print_next(FILE *out, const char *before, const char *input, const char *after)
{
    ht_print(out, HT_DIM, "\nNext: heaptrace %s %s%s\n", before, input, after);
}

void ht_print_wrappers(FILE *out, const ht_wrappers *wrappers)
{
    if (!wrappers->names.count)
        return;
    ht_print(out, HT_DIM, "\nTo look past wrappers, add");
    for (size_t i = 0; i < wrappers->names.count; i++) {
        char *name = ht_shell_word(wrappers->names.items[i]);
        ht_print(out, HT_DIM, " --skip %s", name);
        free(name);
    }
    putc('\n', out);
}
