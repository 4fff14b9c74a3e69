#!/usr/bin/env bats
# shellcheck disable=SC2154
# What could mislead is told by every command, in the same words.
load ../helpers/sites

setup() {
    needs jq
    cd "$BATS_TEST_TMPDIR" || return
}

# record_main BODY: records a program with that main function.
record_main() {
    printf '#include <%s.h>\n' signal stdlib string sys/mman >main.c
    echo "int main(void) { $1 }" >>main.c
    "${CC:-cc}" -fno-builtin main.c -o main
    record ./main || true
}

# assert_told KIND TEXT TRACE: it is the only caveat, in JSON, in text, on standard error and on the page.
assert_told() {
    local command words
    for command in report 'check --max-peak 1G' 'diff --from 0' frag compare size replay dump watch; do
        read -ra words <<<"$command"
        run --separate-stderr heaptrace "${words[@]}" "$3" --json
        assert_equal "$command: $(jq -r '.caveats[].kind' <<<"$output")" "$command: $1"
        assert_contains "$(jq -r '.caveats[].text' <<<"$output")" "$2"
        run --separate-stderr heaptrace "${words[@]}" "$3"
        assert_contains "$stderr" "$2"
        [[ $command == dump || $command == watch ]] || assert_contains "$output" "$2"
        assert_equal "$(heaptrace "${words[@]}" "$3" 2>&1 | grep -cF "$2")" 1
    done
    assert_contains "$(heaptrace export --format folded "$3" 2>&1 >/dev/null)" "$2"
    assert_contains "$(heaptrace report --html - "$3" 2>/dev/null)" "\"kind\":\"$1\""
}

@test "a sound trace has no caveat" {
    record_main 'free(malloc(1));'
    assert_equal "$(figure .caveats report trace.htr)" '[]'
}

@test "missing calls are a caveat" {
    assert_told incomplete 'is incomplete: it is cut off' "$FIXTURES/inputs/cut-off.mtrace"
}

@test "frees of unknown blocks are a caveat" {
    printf '%s\n' op,size,address malloc,8,4096 free,,64 >calls.csv
    assert_told unknown_frees 'frees 1 block that it never saw allocated' calls.csv
}

@test "a process that was killed is a caveat" {
    record_main 'if (malloc(1)) raise(SIGKILL);'
    assert_told no_exit 'need not be leaked' trace.htr
}

@test "other traces of the run are a caveat that names the largest" {
    build_program selection/family
    record ./family together 2
    largest=$(figure '.processes | max_by(.peak_bytes).path' report --all trace.htr)
    assert_told other_processes 'of the run; ' "$largest"
    assert_contains "$(heaptrace report trace.htr)" "the largest, $largest, is family with a peak of 2.0 MiB"
}

@test "an RSS that malloc does not explain is a caveat" {
    record_main 'free(malloc(1)); memset(mmap(0, 80 << 20, 3, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), 1, 80 << 20);'
    assert_told outside_malloc "malloc's blocks explain at most 1 B" trace.htr
}

@test "no calls are a caveat, and size and check refuse a table without any" {
    record_main ''
    assert_equal "$(figure '.caveats[].kind' check --max-peak 0 trace.htr)" no_calls
    echo op,size,address >calls.csv
    assert_equal "$(figure '.caveats[].kind' report calls.csv)" no_calls
    assert_refused 'holds no calls' size calls.csv
    assert_refused 'holds no calls' check --max-peak 1 calls.csv
    assert_equal "$(figure '.caveats[].kind' check --max-peak 0 --focus typo "$FIXTURES/inputs/device.csv")" no_calls
}

@test "the time that a reading takes is not taken for a pause of the running program" {
    build_unit address slow_reading
    heaptrace run --print none -o trace.htr sh -c 'LD_PRELOAD= ./slow_reading trace.htr; exit $?'
}
