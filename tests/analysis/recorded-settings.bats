#!/usr/bin/env bats
# compare --allocator replays the recorded settings that are safe, and names the others.
load ../helpers/common

setup() {
    needs jq
    cd "$BATS_TEST_TMPDIR" || return
    build_program allocators/tuned
}

# The allocator as it was replayed, and what the caveat lists.
replayed() {
    figure '.check.allocator + " | " + ([.caveats[] | select(.kind == "unused_settings").text | sub(".*it: "; "")] | join(""))' \
        compare --allocator glibc trace.htr
}

@test "only the options that could write a file are left out of a list" {
    MALLOC_CONF=prof:true,dirty_decay_ms:0,prof_prefix:out,narenas:1 heaptrace run -o trace.htr ./tuned ''
    assert_equal "$(replayed)" \
        'glibc with MALLOC_CONF=dirty_decay_ms:0,narenas:1 | MALLOC_CONF=prof:true, MALLOC_CONF=prof_prefix:out'
    GLIBC_TUNABLES=glibc.malloc.arena_max=1:glibc.other=/out heaptrace run -o trace.htr ./tuned ''
    assert_equal "$(replayed)" 'glibc with GLIBC_TUNABLES=glibc.malloc.arena_max=1 | GLIBC_TUNABLES=glibc.other=/out'
}

@test "a variable that is left out whole is named" {
    for setting in MALLOC_TRACE=out TCMALLOC_MEMFS_MALLOC_PATH=out MALLOC_CONF=prof:true; do
        env "$setting" heaptrace run -o trace.htr ./tuned ''
        assert_equal "$(replayed)" "glibc | $setting"
    done
}

@test "an option that the trace has cut off is not replayed" {
    MALLOC_CONF=narenas:1,dirty_decay_ms:$(printf %0300d 1) heaptrace run -o trace.htr ./tuned ''
    assert_equal "$(replayed)" 'glibc with MALLOC_CONF=narenas:1 | the end of the overlong MALLOC_CONF'
}

@test "variables that found no room in the trace get the caveat" {
    env MIMALLOC_{1..12}="$(printf %0200d 1)" heaptrace run -o trace.htr ./tuned ''
    assert_contains "$(replayed)" '| the variables that found no room'
}

@test "the same environment is not said to be another, and another is even without a check" {
    export MALLOC_CONF=narenas:1,prof:false
    heaptrace run -o trace.htr ./tuned ''
    assert_equal "$(figure '[.caveats[].kind]' compare --allocator glibc trace.htr)" '["unused_settings"]'
    unset MALLOC_CONF
    assert_contains "$(figure '[.caveats[].kind]' compare --allocator glibc --to 100 trace.htr)" other_settings
}
