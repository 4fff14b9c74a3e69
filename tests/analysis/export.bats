#!/usr/bin/env bats
# shellcheck disable=SC2154
load ../helpers/sites

# pprof_top INDEX [FLAG...]: the table of ./out.pb, in plain numbers.
pprof_top() {
    HOME=$PWD go tool pprof -top -nodefraction=0 -sample_index="$1" "${@:2}" out.pb | tr -s ' '
}

@test "go tool pprof shows our totals and lines" {
    needs go
    record_sites planted
    heaptrace export trace.htr --format pprof -o out.pb
    assert_contains "$(pprof_top alloc_space -unit=B)" "of $(figure .bytes_allocated report trace.htr)B total"
    assert_contains "$(pprof_top alloc_objects)" "of 616 total"
    assert_contains "$(pprof_top inuse_objects)" "of 6 total"
    assert_contains "$(pprof_top peak_space -unit=B)" "of 1002100B total"
    run -0 pprof_top inuse_space -unit=B -lines
    assert_contains "$output" "of 2212B total"
    assert_contains "$(grep '^ 2100B' <<<"$output")" "planted.c:$(line_of planted.c leak)"
}

@test "pprof opens the profile of a trace without stacks" {
    needs go
    heaptrace export "$FIXTURES/inputs/classic.rep" --format pprof >out.pb
    assert_contains "$(pprof_top alloc_space -unit=B)" "1584B 100% (no stack)"
}

@test "ms_print shows our peak with its site, and what is live at the end" {
    needs ms_print
    record_sites planted
    heaptrace export trace.htr --format massif -o massif.out
    run -0 ms_print massif.out
    assert_contains "$output" "(peak)"
    assert_contains "$output" "100.00% (1,002,100B) (heap allocation functions)"
    assert_contains "$(grep -F '>99.79% (1,000,000B)' <<<"$output")" hold_peak
    assert_contains "$output" "100.00% (2,212B) (heap allocation functions)"
    assert_equal "$(grep -B3 heap_tree=peak massif.out | head -1)" mem_heap_B=1002100
}

@test "ms_print opens C++ names, and a trace without stacks" {
    needs ms_print
    build_greeter -O0
    record ./greeter index lambda >/dev/null
    heaptrace export trace.htr --format massif -o massif.out
    assert_contains "$(ms_print massif.out)" make_index
    heaptrace export "$FIXTURES/inputs/classic.rep" --format massif -o massif.out
    assert_contains "$(ms_print massif.out)" "100.00% (1,020B)"
}

@test "folded stacks run from the outside in, once each, and add up to the total" {
    record_sites planted
    assert_contains "$(heaptrace export trace.htr --format folded)" ";main;hold_peak 1000000"
    assert_contains "$(heaptrace export trace.htr --format folded --measure live)" ";main;pool_get 100"
    for pair in peak:peak_bytes live:live_bytes calls:allocations bytes:bytes_allocated temporary:temporary; do
        assert_equal "$(heaptrace export trace.htr --format folded --measure "${pair%:*}" |
            awk '{ sum += $NF } END { print sum }')" "$(figure ".${pair#*:}" report trace.htr)"
    done
}

@test "folded live bytes include the runtime's buffers" {
    record_sites hello
    assert_equal "$(heaptrace export trace.htr --format folded --measure live | awk '{ sum += $NF } END { print sum }')" \
        "$(figure .live_bytes report trace.htr)"
}

@test "a semicolon in a name does not split a folded frame" {
    printf 'op,size,address,stack\nmalloc,8,0x10,a;b\n' >calls.csv
    assert_equal "$(heaptrace export calls.csv --format folded)" "a:b 8"
}

@test "a malloc-lab file reads back with the same totals, and its header counts its ids and operations" {
    totals='[.events, .allocations, .reallocations, .frees, .bytes_allocated, .peak_bytes, .live_bytes]'
    record_sites planted
    for trace in trace.htr "$FIXTURES/inputs/classic.rep"; do
        heaptrace export - --format rep -o out.rep <"$trace"
        assert_equal "$(figure "$totals" report out.rep)" "$(figure "$totals" report "$trace")"
        assert_equal "$(sed -n 2,3p out.rep)" "$(awk 'NR > 4 && $2 > most { most = $2 } END { print most + 1; print NR - 4 }' out.rep)"
    done
}

@test "calls that a malloc-lab file cannot hold get a warning" {
    run -0 --separate-stderr heaptrace export "$FIXTURES/inputs/calls.mtrace" --format rep
    assert_contains "$stderr" "left out 3 failed calls or unknown frees"
}

@test "a failed export leaves the existing file whole" {
    echo precious >out
    printf 'op,size,address\nmalloc,8,0x10\nmalloc,12O,0x20\n' >bad.csv
    assert_refused bad.csv:3 export bad.csv --format rep -o out
    assert_equal "$(cat out)" precious
    assert_refused "the trace itself" export bad.csv --format rep -o ./bad.csv
}

@test "a missing format, or a measure that it cannot use, is refused" {
    assert_refused "needs a format" export "$FIXTURES/inputs/classic.rep"
    assert_refused "only to --format folded" export "$FIXTURES/inputs/classic.rep" --format rep --measure live
}
