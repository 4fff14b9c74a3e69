#!/usr/bin/env bats
# shellcheck disable=SC2154
load ../helpers/sites

# Copies libc and libstdc++ to ./lib without their build IDs and debug links, so that no debug information
# is found for them, and prints the flag that makes a program use the copies.
stripped_libraries() {
    local name
    mkdir lib
    for name in libc.so.6 libstdc++.so.6; do
        LC_ALL=C sed 's/\.gnu_debuglink/.gnu_nothing__/; s/\x03\x00\x00\x00GNU\x00/\x7f\x00\x00\x00GNU\x00/' \
            "$("${CC:-cc}" -print-file-name="$name")" >"lib/$name"
    done
    echo "-Wl,--disable-new-dtags,-rpath,$PWD/lib"
}

# passes_with PROGRAM ARGUMENT...: nothing counts as leaked, with binutils or without.
passes_with() {
    record "$@" >/dev/null <<<"a line"
    heaptrace check trace.htr --max-leaked 0
    without_binutils check trace.htr --max-leaked 0
}

@test "hello world in C passes --max-leaked 0, and its buffer still counts as live" {
    build_program sites/hello
    passes_with ./hello
    assert_equal "$(figure '[.leaked_bytes, .live_bytes > 0, .live_bytes == .runtime_bytes]' report trace.htr)" \
        '[0,true,true]'
    assert_contains "$(heaptrace check trace.htr --max-leaked 0)" "of runtime buffers"
}

@test "hello world in C++ passes --max-leaked 0, also with libstdc++ linked in" {
    build_greeter -O2
    passes_with ./greeter
    build_greeter -O2 -static-libstdc++
    passes_with ./greeter
}

@test "threads, locales, time zones, users, plugins and streams leak nothing, with debug symbols or without" {
    for libraries in -g "$(stripped_libraries)"; do
        build_program sites/hello "$libraries"
        build_greeter -O0 "$libraries"
        passes_with ./hello threads locale time users input plugin
        passes_with ./hello wide
        passes_with ./greeter unsynced locale threads exception
    done
    assert_equal "$(figure '[.sites[].stack[] | select(.module | test("libc.so")) | .file] | unique' \
        report trace.htr)" '[null]'
}

@test "a leak through the C library is the user's, with debug symbols or without" {
    for libraries in -g "$(stripped_libraries)"; do
        build_program sites/hello "$libraries"
        for how in strdup fopen opendir asprintf getline newlocale; do
            record ./hello "$how" >/dev/null <<<"a line"
            run -1 heaptrace check trace.htr --max-leaked 0
            assert_contains "$output" " leak ("
        done
    done
}

@test "when the traced libc is gone, nothing of it is set apart on a guess" {
    build_program sites/hello "$(stripped_libraries)"
    record ./hello >/dev/null
    rm -r lib
    assert_equal "$(figure '[.runtime_bytes, .leaked_bytes > 0]' report trace.htr)" '[0,true]'
}

@test "a budget that is met exactly passes, and one byte or call less fails with the site" {
    record_sites planted
    heaptrace check trace.htr --max-peak 1002100 --max-leaked 2212 --max-allocations 616
    run -1 heaptrace check trace.htr --max-peak 1002099
    assert_contains "$output" "over by 1 B"
    assert_contains "$output" "hold_peak ("
    run -1 heaptrace check trace.htr --max-leaked 2211 --max-peak 1M
    assert_contains "$output" " leak ("
    assert_lacks "$output" hold_peak
    run -1 heaptrace check trace.htr --max-allocations 615 --top 1
    assert_contains "$output" "churn ("
}

@test "the JSON has each budget with its figure, and the sites of those that fail" {
    record_sites planted
    run -1 heaptrace check trace.htr --max-peak 1M --max-leaked 2K --top 1 --json
    assert_equal "$(jq -c '[.passed, (.budgets[] | [.name, .limit, .actual, .passed, .sites[].stack[0].function])]' \
        <<<"$output")" '[false,["peak",1048576,1002100,true],["leaked",2048,2212,false,"leak"]]'
}

@test "--max-footprint follows the heap options, and fails when a call does not fit" {
    trace=$FIXTURES/inputs/classic.rep
    heaptrace check "$trace" --max-footprint 1520
    run -1 heaptrace check "$trace" --max-footprint 1519
    run -1 heaptrace check "$trace" --max-footprint 1520 --header 8
    run -1 heaptrace check "$trace" --max-footprint 1520 --heap-size 700
    assert_contains "$output" "1 call did not fit"
}

@test "a fixed heap is a budget by itself" {
    trace=$FIXTURES/inputs/classic.rep
    heaptrace check "$trace" --heap-size 1520
    run -1 heaptrace check "$trace" --heap-size 1519 --max-peak 1M
    assert_contains "$output" "1 call did not fit"
}

@test "an incomplete trace fails, however large the budget" {
    run -1 heaptrace check "$FIXTURES/inputs/cut-off.mtrace" --max-peak 1G
    assert_contains "$output" "the trace is incomplete, so"
    record_sites planted
    head -c -5 trace.htr >cut.htr
    run -1 --separate-stderr heaptrace check cut.htr --max-peak 1G --json
    assert_equal "$(jq -c '[.passed, .complete]' <<<"$output")" '[false,false]'
}

@test "a check that could not fail, or a bad limit, is refused" {
    trace=$FIXTURES/inputs/classic.rep
    assert_refused "needs a budget" check "$trace"
    assert_refused --max-peak check "$trace" --max-peak lots
    assert_refused "only to --max-footprint" check "$trace" --max-peak 1M --policy best
}

@test "each suppression says how much it hid, and live bytes stay whole" {
    record_sites planted
    printf '%s\n' '# known' 'leak:^leak$' 'leak:copy_*e' 'leak:absent' 'leak:^ool_get' >leaks.supp
    assert_equal "$(figure '[.live_bytes, .suppressed_bytes, .leaked_bytes, (.suppressions[] | [.line, .blocks, .bytes])]' \
        report trace.htr --suppress leaks.supp)" '[2212,2112,100,[2,3,2100],[3,1,12],[4,0,0],[5,0,0]]'
    run -0 heaptrace check trace.htr --max-leaked 100 --suppress leaks.supp
    assert_contains "$(squeezed "$output")" '12 B 1 leak:copy_*e (leaks.supp:3)'
    run -1 heaptrace check trace.htr --max-leaked 99 --suppress leaks.supp
    assert_lacks "$output" "copy_name ("
}

@test "a suppression matches a caller, a source file or a module, and the first line wins" {
    record_sites planted
    for pattern in '^main$' 'sites/planted.c$' '/planted$'; do
        assert_equal "$(figure '[.suppressions[].bytes]' report trace.htr --suppress <(echo leak:strdup) \
            --suppress <(echo "leak:$pattern"))" '[12,2200]'
    done
}

@test "suppression files are read as people save them" {
    record_sites planted
    printf '\xef\xbb\xbf  LEAK : ^leak$  # why\r\n,,\r\n"leak:copy_name",\r\n\tleak:"pool_get"' >typed.supp
    tail -c +4 typed.supp | iconv -t UTF-16 >wide.supp
    for file in typed.supp wide.supp; do
        assert_equal "$(figure '[.suppressions[].bytes]' report trace.htr --suppress "$file")" '[2100,12,100]'
    done
}

@test "a bad suppression is refused with its file and line" {
    check=(check "$FIXTURES/inputs/classic.rep" --max-leaked 0 --suppress bad.supp)
    assert_refused "bad.supp: " "${check[@]}"
    printf 'leak:a\nparse\n' >bad.supp
    assert_refused 'bad.supp:2: "parse" is not a suppression' "${check[@]}"
    echo 'race:a' >bad.supp
    assert_refused 'bad.supp:1: "race" is not a kind' "${check[@]}"
    echo 'leak: ' >bad.supp
    assert_refused 'bad.supp:1: the pattern is missing' "${check[@]}"
    echo '{' >bad.supp
    assert_refused 'valgrind' "${check[@]}"
}
