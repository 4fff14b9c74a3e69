#!/usr/bin/env bats
load ../helpers/common
load ../workloads/workloads

# assert_traced_whole NAME: at a tenth of its size.
assert_traced_whole() {
    needs jq
    workload "$1" 10
    needs "${WORKLOAD[0]}"
    "${WORKLOAD[@]}" >native 2>&1
    record "${WORKLOAD[@]}" >traced 2>&1
    cmp native traced
    assert_equal "$(figure '[.complete, .clean_exit, .unknown_frees, .missed_frees, .events > 100000]' \
        report --top 1 trace.htr)" '[true,true,0,0,true]'
    heaptrace replay --verify trace.htr
}

@test "sqlite runs unchanged and is recorded whole" {
    assert_traced_whole sqlite
}

@test "python runs unchanged and is recorded whole" {
    assert_traced_whole python
}

@test "perl runs unchanged and is recorded whole" {
    assert_traced_whole perl
}

@test "jq runs unchanged and is recorded whole" {
    [[ $(command -v jq) != "$BUILD"/* ]] || skip 'jq is not installed, and ours starts through a script'
    assert_traced_whole jq
}

# bats test_tags=heavy
@test "cc1plus runs unchanged and is recorded whole" {
    needs g++
    assert_traced_whole cc1plus
}

@test "churn on 1, 2 and 16 threads is recorded whole" {
    for name in churn1 churn2 churn16; do
        assert_traced_whole "$name"
    done
}
