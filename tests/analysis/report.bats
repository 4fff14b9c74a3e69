#!/usr/bin/env bats
# shellcheck disable=SC2154
load ../helpers/sites

# first_site SORT KEY: "FUNCTION LINE FIGURE" of the leading site.
first_site() {
    figure ".sites[0] | \"\(.stack[0].function) \(.stack[0].line) \(.$2)\"" report trace.htr --sort "$1"
}

# Thread 1 makes A and B, thread 2 frees A and makes C, and thread 1 grows C.
write_two_threads() {
    cat >calls.csv <<'EOF'
op,size,address,old_address,thread,stack
malloc,100,0xa0,,1,early
malloc,20,0xb0,,1,early
free,,0xa0,,2,
malloc,5,0xc0,,2,late
realloc,300,0xd0,0xc0,1,grow
free,,0xb0,,1,
EOF
}

@test "planted peak, leak and temporary sites get their exact function, line and bytes" {
    for level in -O0 -O2; do
        record_sites planted "$level"
        assert_equal "$(first_site peak peak_bytes)" "hold_peak $(line_of planted.c peak) 1000000"
        assert_equal "$(first_site live live_bytes)" "leak $(line_of planted.c leak) 2100"
        assert_equal "$(first_site temporary temporary)" "churn $(line_of planted.c temporary) 500"
        assert_equal "$(first_site calls allocations)" "churn $(line_of planted.c temporary) 500"
        assert_equal "$(first_site bytes bytes_allocated)" "stream $(line_of planted.c bytes) 5000000"
    done
}

@test "the sites add up to the totals" {
    build_greeter -O0
    record ./greeter threads index exception >/dev/null
    heaptrace report trace.htr --top 0 --json >report.json
    for key in allocations reallocations bytes_allocated peak_bytes live_bytes live_blocks leaked_bytes temporary; do
        assert_equal "$key $(jq "([.sites[].$key] | add) - .$key" report.json)" "$key 0"
    done
}

@test "calls that a compiler unrolled from one line are one site, whatever --top is" {
    record_sites planted -O2 -funroll-all-loops
    for top in 0 1; do
        assert_equal "$(figure '.sites[0].peak_bytes' report trace.htr --top "$top")" 1000000
    done
    assert_equal "$(figure '.sites | length' report trace.htr --top 2)" 2
}

@test "the default text leads with the peak, names lines and fits about one screen" {
    record_sites planted
    run -0 heaptrace report trace.htr
    assert_contains "$(squeezed "${lines[1]}")" "Peak 979 KiB"
    assert_contains "$(squeezed "$output")" "977 KiB >99% 10 hold_peak (planted.c:$(line_of planted.c peak))"
    assert_contains "$output" "Live at exit"
    (($(wc -l <<<"$output") <= 45))
}

@test "the text passes over strdup, and the JSON stack keeps it" {
    record_sites planted
    run -0 heaptrace report trace.htr --sort live
    assert_contains "$(squeezed "$output")" "12 B 1% 1 copy_name ("
    assert_lacks "$output" strdup
    assert_contains "$(figure '.sites[] | select(.live_bytes == 12) | .stack[0].function' report trace.htr)" strdup
}

@test "--skip passes over a wrapper to each line that calls it" {
    record_sites planted
    assert_contains "$(squeezed "$(heaptrace report trace.htr --sort live)")" "100 B 5% 2 pool_get ("
    run -0 heaptrace report trace.htr --sort live --skip '^pool_*'
    assert_contains "$(squeezed "$output")" "40 B 2% 1 main (planted.c:$(line_of planted.c 'first use'))"
    assert_contains "$(squeezed "$output")" "60 B 3% 1 main (planted.c:$(line_of planted.c 'second use'))"
    assert_lacks "$output" pool_get
}

@test "operator new and standard templates are passed over, inlined or not" {
    for level in -O0 -O2; do
        build_greeter "$level"
        record ./greeter index lambda >/dev/null
        run -0 heaptrace report trace.htr --sort live
        assert_contains "$output" "shop::make_index (greeter.cpp:$(line_of greeter.cpp resize))"
        assert_contains "$output" "shop::make_index (greeter.cpp:$(line_of greeter.cpp new))"
        assert_contains "$output" "operator() (greeter.cpp:$(line_of greeter.cpp lambda))"
        assert_lacks "$output" "std::"
    done
}

@test "--skip also passes over the nameless helpers of a stripped wrapper" {
    cat >wrapper.c <<'EOF'
#include <stdlib.h>
static void *helper(size_t size) { return malloc(size); }
void *wrapper(size_t size) { return helper(size); }
int main(void) { return !wrapper(10); }
EOF
    "${CC:-cc}" -s -rdynamic wrapper.c -o stripped
    record ./stripped
    assert_contains "$(squeezed "$(heaptrace report trace.htr)")" "100% 1 stripped+0x"
    assert_contains "$(squeezed "$(heaptrace report trace.htr --skip wrapper)")" "100% 1 main (stripped)"
}

@test "the JSON says whether a stack is whole" {
    record_sites planted
    assert_equal "$(figure '[.sites[].stack_end] | unique' report trace.htr)" '["entry"]'
    HEAPTRACE_STACKS=2 record ./planted
    assert_equal "$(figure '[.sites[].stack_end] | unique' report trace.htr)" '["limit"]'
}

@test "without binutils, the user's function is still found among mangled names" {
    build_greeter -O0
    record ./greeter index >/dev/null
    run -0 --separate-stderr without_binutils report trace.htr --sort live --top 1
    assert_contains "$(squeezed "$output")" "99% 2 _ZN4shop10make_index"
}

@test "the histogram, the threads and who frees whose blocks are exact" {
    write_two_threads
    assert_equal "$(figure '[.sizes[] | [.min, .max, .calls, .bytes_allocated]]' report calls.csv)" \
        '[[0,8,1,5],[17,32,1,20],[65,128,1,100],[257,512,1,300]]'
    assert_equal "$(figure '[.threads[] | [.id, .allocations, .reallocations, .frees, .peak_bytes, .live_bytes]]' \
        report calls.csv)" '[[1,2,1,1,320,300],[2,1,0,1,5,0]]'
    assert_equal "$(figure .handovers report calls.csv)" '[{"owner":1,"freed_by":2,"blocks":1,"bytes":100}]'
    assert_contains "$(squeezed "$(heaptrace report calls.csv)")" $'owner freed by blocks bytes\n 1 2 1 100 B'
}

@test "--from, --to and --thread count the chosen calls and the blocks that they made" {
    write_two_threads
    totals='[.events, .allocations, .frees, .peak_bytes, .live_bytes, [.sites[].stack[0].function]]'
    assert_equal "$(figure "$totals" report calls.csv --from 3)" '[4,1,2,300,300,["grow","late"]]'
    assert_equal "$(figure "$totals" report calls.csv --to 3)" '[3,2,1,120,20,["early"]]'
    assert_equal "$(figure "$totals" report calls.csv --thread 1)" '[4,2,1,320,300,["grow","early"]]'
    assert_equal "$(figure "$totals" report calls.csv --thread 2 --to 4)" '[2,1,1,5,5,["late"]]'
    run -0 heaptrace report calls.csv --thread 2 --from 2 --to 4
    assert_contains "$output" "Only the calls of thread 2 from event 2 up to event 4"
}

@test "a block is temporary only if its own thread's next call frees it" {
    cat >calls.csv <<'EOF'
op,size,address,thread,stack
malloc,1,0x10,1,interleaved
malloc,1,0x20,2,handed_over
free,,0x10,1,
free,,0x20,1,
malloc,1,0x30,1,outlived
malloc,1,0x40,1,kept
free,,0x30,1,
EOF
    assert_equal "$(figure '[.temporary, .sites[0].stack[0].function]' report calls.csv --sort temporary)" \
        '[1,"interleaved"]'
}

@test "a trace without stacks says so, and its JSON has one site with an empty stack" {
    run -0 heaptrace report "$FIXTURES/inputs/classic.rep"
    assert_contains "$output" "has no call stacks"
    assert_equal "$(figure '[.sites[] | [.stack, .peak_bytes]]' report "$FIXTURES/inputs/classic.rep")" '[[[],1020]]'
}

@test "a very long name is shortened, and control codes in one stay text" {
    printf 'op,size,address,stack\nmalloc,8,0x10,first_%0500d_last\nmalloc,4,0x20,a\033[2Jb\n' 0 >calls.csv
    run -0 heaptrace report calls.csv
    assert_contains "$output" '000_last'
    assert_contains "$output" 'a\x1b'
    assert_lacks "$output" $'\033'
    (($(wc -L <<<"$output") <= 110))
}

@test "bad flags are refused by name" {
    write_two_threads
    assert_refused --sort report calls.csv --sort size
    assert_refused --top report calls.csv --top many
    assert_refused "only to --html" report calls.csv --policy best
    assert_refused "give one of them" report calls.csv --html page.html --json
    assert_refused "the trace itself" report calls.csv --html calls.csv
}

@test "on sqlite3, calls and bytes equal valgrind's total heap usage" {
    needs sqlite3 valgrind
    query='create table t(a); with recursive n(i) as (values(1) union all select i + 1 from n where i < 2000)
           insert into t select printf("%*d", i % 300, i) from n; select length(group_concat(a)) from t;'
    sqlite=(sqlite3 -batch -init /dev/null :memory: "$query")
    valgrind --run-libc-freeres=no --undef-value-errors=no --log-file=log "${sqlite[@]}" >/dev/null
    record "${sqlite[@]}" >/dev/null
    assert_equal "$(figure '"\(.allocations + .reallocations) \(.bytes_allocated)"' report trace.htr)" \
        "$(tr -d , <log | sed -nE 's/.*total heap usage: ([0-9]+) allocs [0-9]+ frees ([0-9]+) bytes.*/\1 \2/p')"
}

@test "the tally agrees with a brute-force count, and names and patterns follow their rules" {
    build_unit address sites
    ./sites
}
