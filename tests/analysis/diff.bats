#!/usr/bin/env bats
# shellcheck disable=SC2154
load ../helpers/sites

CHANGES='[.change.live_bytes, (.sites[] | [.stack[0].function, .old.live_bytes, .new.live_bytes, .change.allocations])]'

# Leaves old.htr with its program in old/, and new.htr from a rebuild in the same place that leaks more.
record_rebuild() {
    record_sites planted -O0 -pie -fPIE -Wl,--build-id
    mv trace.htr old.htr
    mkdir old
    cp planted old/
    { printf '\n\n\nint padding(int n) { return n * n; }\n' && cat "$ROOT/tests/programs/sites/planted.c"; } >moved.c
    "${CC:-cc}" -g -fno-builtin -O2 -DLEAKS=5 -Wl,--build-id moved.c -o planted
    record ./planted
    mv trace.htr new.htr
}

@test "two runs at different addresses have no change" {
    record_sites planted -pie -fPIE
    mv trace.htr old.htr
    record ./planted
    assert_equal "$(figure "$CHANGES" diff old.htr trace.htr)" '[0]'
    assert_contains "$(heaptrace diff old.htr trace.htr)" "No site changed."
}

@test "a stripped program's sites match by module and offset" {
    record_sites planted -pie -fPIE -s
    mv trace.htr old.htr
    record ./planted
    assert_equal "$(figure "$CHANGES" diff old.htr trace.htr)" '[0]'
}

@test "after a rebuild with moved lines and other flags, only the planted change shows" {
    record_rebuild
    assert_equal "$(figure "$CHANGES" diff old.htr new.htr --sysroot old)" '[1400,["leak",2100,3500,2]]'
    assert_equal "$(figure "$CHANGES" diff new.htr old.htr --sysroot old)" '[-1400,["leak",3500,2100,-2]]'
    run -0 heaptrace diff old.htr new.htr --sysroot old --sort live
    assert_contains "$(squeezed "$output")" "+1.4 KiB 2.1 KiB 3.4 KiB leak ("
    assert_lacks "$output" pool_get
}

@test "a trace made by run keeps its names through a rebuild in place, also from a large symbol table" {
    local functions
    for functions in 1 2000; do
        seq "$functions" | sed 's/.*/int padding_&(void) { return &; }/' >padding.c
        "${CC:-cc}" -g -c padding.c
        "${CC:-cc}" -g -fno-builtin -O2 "$ROOT/tests/programs/sites/planted.c" padding.o -o planted
        heaptrace run -o old.htr ./planted
        "${CC:-cc}" -g -fno-builtin -O2 -DLEAKS=5 padding.o "$ROOT/tests/programs/sites/planted.c" -o planted
        heaptrace run -o new.htr ./planted
        run -0 --separate-stderr figure "$CHANGES" diff old.htr new.htr
        assert_equal "$output" '[1400,["leak",2100,3500,2]]'
        assert_contains "$stderr" 'using the function names that the trace kept'
        assert_equal "$(figure .complete diff old.htr new.htr)" true
    done
    run -1 grep -q padding_2000 old.htr
}

@test "an old program that was overwritten gets a warning, and the totals still hold" {
    record_rebuild
    run -0 --separate-stderr heaptrace diff old.htr new.htr --json
    assert_contains "$stderr" --sysroot
    assert_equal "$(jq .change.live_bytes <<<"$output")" 1400
}

@test "sites that come and go rank by the size of their change, after suppressions" {
    printf 'op,size,address,stack\nmalloc,500,1,gone\nmalloc,7,2,same\n' >old.csv
    printf 'op,size,address,stack\nmalloc,7,1,same\nmalloc,90,2,added\n' >new.csv
    assert_equal "$(figure "$CHANGES" diff old.csv new.csv)" '[-410,["gone",500,0,-1],["added",0,90,1]]'
    assert_equal "$(figure '[.change.leaked_bytes, .sites[].stack[0].function]' diff old.csv new.csv \
        --sort live --top 1 --suppress <(echo leak:gone))" '[90,"added"]'
}

@test "an incomplete trace makes the result incomplete, and standard input cannot be both" {
    assert_equal "$(figure .complete diff "$FIXTURES/inputs/classic.rep" "$FIXTURES/inputs/cut-off.mtrace")" false
    assert_refused "only one of OLD and NEW" diff - -
}
