#!/usr/bin/env bats
# shellcheck disable=SC2154,SC2016
# What is recorded for replays: threads' ends, malloc_trim and mallopt.
load ../helpers/common

# notes AWK: filters the lines of tests/unit/print_notes.c, and joins them.
notes() {
    unit print_notes trace.htr | awk "$1" | xargs
}

# Each of the three threads that end does so once, right after its destructor's free.
assert_three_ends() {
    assert_equal "$(notes '$1 == 18 { print $2, $3 }')" \
        "$(heaptrace dump trace.htr | awk '$3 && $4 == "free" { last[$3] = $1 } END { print 1, last[1], 2, last[2], 3, last[3] }')"
}

@test "threads' ends, mallopt and malloc_trim are recorded in both forms, and the program notices nothing" {
    build_program allocators/endings
    local form
    for form in record 'heaptrace run -o trace.htr'; do
        assert_equal "$($form ./endings)" "$(./endings)"
        assert_three_ends
        assert_equal "$(notes '$1 == 21 { print $4, $5 } $1 == 20 { print $4 } $1 == 30 { print $5 }')" '1 -2 4096 1 1048576 123'
    done
}

@test "threads' ends are recorded without stacks, and under another allocator" {
    build_program allocators/endings
    HEAPTRACE_STACKS=0 record ./endings
    assert_three_ends
    [[ -z $(LD_PRELOAD=libjemalloc.so.2 env true 2>&1) ]] || skip 'jemalloc is not installed'
    LIBRARY=$LIBRARY:libjemalloc.so.2 record ./endings
    assert_three_ends
}

@test "behind a wrapper of free, the trace does not claim to have threads' ends" {
    build_program allocators/endings "$ROOT/tests/programs/allocators/free_wrapper.c" -ldl
    record ./endings
    assert_equal "$(notes '$1 == 18 || $1 == 30 { print $1, $5 }')" '30 0'
}

@test "the program's own free(NULL) is no end, in a callback, a signal handler or a coroutine" {
    build_program allocators/false_ends -O2
    record ./false_ends
    assert_equal "$(notes '$1 == 18 || $1 == 30 { print $1, $5 }')" '30 1'
}
