#!/usr/bin/env bats
# Processes that followed each other never count together, and those that overlapped do.
load ../helpers/common

setup() {
    needs jq
    cd "$BATS_TEST_TMPDIR" || return
}

# The run's peaks of malloc and mmap, in KiB.
peaks() {
    figure '[.spaces[].peak_bytes / 1024]' report --all "$1"
}

@test "a collector that is late does not lengthen a process's life" {
    build_program memory/turns
    build_program memory/slow_collector -shared -fPIC -ldl
    LD_PRELOAD=$PWD/slow_collector heaptrace run --print none -o run.htr ./turns 8 1 64
    assert_equal "$(peaks run.htr)" '[64,64]'
}

@test "processes that follow each other within a clock tick do not add up, in RSS or any space" {
    build_program memory/turns
    for form in '' --in-process; do
        heaptrace run $form --print none -o "one$form.htr" ./turns 1 1 64
        heaptrace run $form --print none -o "run$form.htr" ./turns 200 1 64
        assert_equal "$(peaks "run$form.htr")" '[64,64]'
        # The parent and one child.
        (($(figure .peak_rss report --all "run$form.htr") < $(figure .peak_rss report "one$form.htr") * 5 / 2))
    done
}

@test "the order of processes does not depend on their pids" {
    build_program memory/turns -DFALLING_PIDS -rdynamic
    record ./turns 1000 1 16 2>/dev/null
    assert_equal "$(peaks trace.htr)" '[16,16]'
}

@test "processes that did overlap count together" {
    build_program memory/turns
    for form in '' --in-process; do
        heaptrace run $form --print none -o "run$form.htr" ./turns 2 3 4096
        assert_equal "$(peaks "run$form.htr")" '[12288,12288]'
        (($(figure .peak_rss report --all "run$form.htr") > 24 << 20))
    done
}
