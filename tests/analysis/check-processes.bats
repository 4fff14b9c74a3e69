#!/usr/bin/env bats
# shellcheck disable=SC2154
# The budgets of growth and of RSS, which hold for each process by itself.
load ../helpers/sites

setup() {
    needs jq
    cd "$BATS_TEST_TMPDIR" || return
}

@test "--max-growth holds each process by itself" {
    echo '#include <stdlib.h>
        int main(int count, char **words) { for (int i = 0; i < 1000; i++) malloc(atoi(words[count - 1])); }' |
        "${CC:-cc}" -w -fno-builtin -x c - -o grows
    record sh -c './grows 100; ./grows 100; ./grows 150'
    heaptrace check trace.htr --process grows --max-growth 150000
    run -1 --separate-stderr heaptrace check trace.htr --process grows --max-growth 110000 --json
    assert_equal "$(jq -c '.budgets[0] | [.actual > 140000, (.processes | length), .sites[].live_bytes]' <<<"$output")" \
        '[true,1,150000]'
    run -1 --separate-stderr heaptrace check trace.htr --process grows --max-growth 90000 --json
    assert_equal "$(jq '.budgets[0].processes | length' <<<"$output")" 3
}

@test "--max-rss limits the peak of each process, and refuses what it cannot judge" {
    echo '#include <stdlib.h>
        #include <string.h>
        int main(void) { free(memset(malloc(40 << 20), 1, 40 << 20)); }' | "${CC:-cc}" -fno-builtin -x c - -o touches
    record ./touches
    heaptrace check trace.htr --max-rss 60M
    run -1 heaptrace check trace.htr --max-rss 39M
    assert_contains "$output" main
    assert_refused 'cannot be narrowed' check trace.htr --max-rss 60M --to 1
    heaptrace dump trace.htr >calls.tsv
    assert_refused 'no figures of RSS' check calls.tsv --max-rss 60M
    record sh -c './touches & ./touches; wait'
    heaptrace check trace.htr --all --max-rss 60M
    run -1 --separate-stderr heaptrace check trace.htr --all --max-rss 39M --json
    assert_equal "$(jq -c '[.budgets[0].processes[].program]' <<<"$output")" '["touches","touches"]'
}
