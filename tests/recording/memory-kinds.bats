#!/usr/bin/env bats
# What a trace says of the kinds of memory that RSS consists of.
load ../helpers/memory

setup() {
    cd "$BATS_TEST_TMPDIR" || return
    build_program memory/kinds
}

assert_all_kinds() {
    local shared huge lazy
    read -r shared _ huge lazy _ < <(memory kinds | tail -1)
    assert_about "$shared" 8
    assert_about "$lazy" 4
    # The kernel may have no huge page to give.
    ((huge % 2048 == 0 && huge <= 16384))
}

@test "run records shared memory, huge pages and MADV_FREE, also when sampling" {
    heaptrace run --print none -o trace.htr ./kinds plain
    assert_all_kinds
    heaptrace run --sample 512K --print none -o trace.htr ./kinds plain 1000
    assert_all_kinds
}

@test "attach records them too" {
    [[ $(uname -m) == x86_64 ]] || skip 'attaching works only on x86-64'
    ./kinds plain 3000 3>&- &
    until [[ -e ready ]]; do sleep 0.05; done
    heaptrace attach --seconds 1 -o trace.htr $!
    wait $!
    assert_all_kinds
}

@test "the bare library records shared memory, with and without threads" {
    for mode in plain threads; do
        record ./kinds $mode
        assert_about "$(memory kinds | tail -2 | head -1 | cut -d' ' -f1)" 8
    done
}

@test "the recorder's own shared memory is left out, even with the trace in tmpfs" {
    [[ -w /dev/shm ]] || skip 'there is no /dev/shm'
    build_program memory/turns
    folder=$(mktemp -d -p /dev/shm)
    heaptrace run --print none -o "$folder/trace.htr" ./turns 1 2 40000
    cp "$(find "$folder" -name 'trace.*.htr' | head -1)" trace.htr
    rm -r "$folder"
    assert_equal "$(memory kinds | tail -1 | cut -d' ' -f1)" 0
}

@test "shared mappings that are left are kept by stack, and stay out of the space mmap" {
    needs jq
    heaptrace run --print none -o trace.htr ./kinds mappings
    assert_equal "$(memory shared | sort -n | xargs)" '1024 2048 3072 5120'
    assert_equal "$(figure '[.allocations, .peak_bytes / 1048576]' report --space mmap trace.htr)" '[1,7]'
}

@test "a run keeps the samples of the members that lived for a second, in its own times" {
    heaptrace run --print none -o trace.htr sh -c 'sleep 0.3; ./kinds plain 1000; true'
    memory members >kept
    read -r count first last < <(tail -1 kept)
    ((count > 2 && first >= 300 && last >= 1400))
    assert_equal "$(tail -n +2 kept | grep -vc '^0 ')" 1
}
