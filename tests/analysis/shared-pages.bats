#!/usr/bin/env bats
# A run's peak_pss counts a page that processes share once, or is null.
load ../helpers/common

setup() {
    needs jq
    cd "$BATS_TEST_TMPDIR" || return
    build_program memory/sharing
}

# assert_pss MIB: the run's peak is that and a little for the programs themselves.
assert_pss() {
    local mebibytes
    mebibytes=$(figure '.peak_pss / 1048576 | floor' report --all run.htr)
    ((mebibytes >= $1 && mebibytes <= $1 + 4)) || assert_equal "$mebibytes" "$1"
}

@test "shared memory, a file and an inherited heap each count once" {
    for mode in segment file fork; do
        heaptrace run --print none -o run.htr ./sharing $mode
        assert_pss 32
        (($(figure .peak_rss report --all run.htr) > 128 << 20))
    done
    heaptrace report --all run.htr | grep 'Peak PSS .* counting shared pages once;'
}

@test "private pages and copies count for each process" {
    heaptrace run --print none -o run.htr ./sharing private
    assert_pss 128
    heaptrace run --print none -o run.htr ./sharing copy 2000
    assert_pss 96
}

@test "copies that no reading may have seen give no figure that is too low" {
    heaptrace run --sample 512K --print none -o run.htr ./sharing late 500
    assert_equal "$(figure '.peak_pss == null or .peak_pss > 100 * 1048576' report --all run.htr)" true
}

@test "a sampled run has the figure too" {
    heaptrace run --sample 512K --print none -o run.htr ./sharing segment 2000
    assert_pss 32
}

@test "without readings of the chosen processes, the report says that shared pages count for each" {
    heaptrace run --in-process --print none -o bare.htr ./sharing segment 100
    assert_equal "$(figure .peak_pss report --all bare.htr)" null
    heaptrace report --all bare.htr | grep 'Peak RSS .* once for each process'
    heaptrace run --print none -o run.htr sh -c './sharing segment 100; true'
    assert_equal "$(figure .peak_pss report --process sharing run.htr)" null
    assert_equal "$(figure '.peak_pss == .peak_rss' report --process sh run.htr)" true
}

@test "processes that the collector did not serve leave the figure unknown" {
    heaptrace run --print none -o run.htr sh -c 'sleep 0.2; HEAPTRACE_PRINT=summary ./sharing private 100; true'
    assert_equal "$(figure .peak_pss report --all run.htr)" null
}
