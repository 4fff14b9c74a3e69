#include "tests/fuzz/fuzz.h"
#include "tools/sim/interpreter.h"

/* The script's length picks the view, and whether it goes on after a bad line, as at the prompt. */
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    ht_error error = {""};
    ht_lines *lines = ht_lines_open(fuzz_file(bytes, size), &error);
    CHECK(lines);
    ht_sim_options options = {.view = (ht_view)(size % 3), .out = stdout};
    CHECK(ht_script_run(lines, &options, size % 2, &error) == !ht_failed(&error));
    ht_lines_close(lines);
    return 0;
}
