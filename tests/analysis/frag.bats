#!/usr/bin/env bats
# shellcheck disable=SC2154
load ../helpers/common

# table ROW...: writes ./t.csv.
table() {
    printf '%s\n' op,size,address,stack "$@" >t.csv
}

record_cache() {
    "${CC:-cc}" -g "$@" "$ROOT/docs/examples/cache.c" -o cache
    record ./cache >/dev/null
}

record_shape() {
    build_program frag/shapes
    record ./shapes "$1"
}

@test "the tree of ranges agrees with a plain array" {
    build_unit address ranges
    ./ranges
}

@test "every figure agrees with its definition, worked out byte by byte" {
    build_unit address frag
    ./frag
}

@test "a gap of 31 bytes is padding, and one of 32 is pinned" {
    table malloc,100,0x1000,a malloc,100,$((0x1000 + 131)),a malloc,100,$((0x1000 + 263)),b
    assert_equal "$(figure '[.live_bytes, .page_bytes, .padding_bytes, .pinned_bytes]' frag --at end t.csv)" \
        '[300,4096,31,3765]'
    assert_equal "$(figure '[.sites[] | [.stack[0].function, .pinned_bytes]]' frag --at end t.csv)" \
        '[["a",2510],["b",1255]]'
}

@test "--at picks the worst moment by default, or the peak, the end or an event" {
    table malloc,4000,0x1000,a malloc,96,0x1fa0,b malloc,4096,0x2000,a free,,0x1000, free,,0x1fa0,
    assert_equal "$(figure '[.event, .pinned_bytes]' frag t.csv)" '[4,4000]'
    assert_equal "$(figure '[.event, .live_bytes]' frag --at peak t.csv)" '[3,8192]'
    assert_equal "$(figure '[.event, .page_bytes]' frag --at end t.csv)" '[5,4096]'
    assert_equal "$(figure '[.event, .pinned_bytes]' frag --at 1 t.csv)" '[1,96]'
    assert_equal "$(figure '[.event, .page_bytes, .sites]' frag --at 0 t.csv)" '[0,0,[]]'
    assert_refused 'past the end' frag --at 6 t.csv
}

@test "a block of a petabyte is counted without visiting its pages" {
    table malloc,$((1 << 50)),0x1010,a free,,0x1010, malloc,16,0x2000,b malloc,$((1 << 50)),0x3010,a
    assert_equal "$(figure '[.page_bytes, .pinned_bytes, .hole_sites[0].hole_bytes]' frag --at end t.csv)" \
        "[$(((1 << 50) + 8192)),8176,4096]"
}

@test "an input without real addresses is refused" {
    assert_refused 'has no real addresses' frag "$FIXTURES/inputs/classic.rep"
    table malloc,100,1,a malloc,100,2,a malloc,100,3,a
    assert_refused 't.csv: blocks overlap, first at event 2' frag --at end t.csv
    table malloc,100,0xffffffffffffffe0,a
    assert_refused 'no real addresses' frag t.csv
}

@test "a block whose free was lost is left out, with a warning" {
    mapfile -t rows < <(seq -f 'malloc,64,%.0f,a' 4096 64 16832)
    table "${rows[@]}" malloc,16,4112,b
    run -0 --separate-stderr heaptrace frag --at end --json t.csv
    assert_contains "$stderr" 'left out 1 live block that'
    assert_equal "$(jq .live_bytes <<<"$output")" $((199 * 64 + 16))
}

@test "a long-lived site among short-lived ones is blamed first, and its pool releases what was predicted" {
    record_cache
    heaptrace frag --json trace.htr >before.json
    assert_equal "$(jq -c '[.sites[0].stack[0].function, .hole_sites[0].stack[0].function, .findings[0].sites]' before.json)" \
        '["cache_key","parse_request",[0]]'
    run -0 heaptrace frag trace.htr
    assert_contains "$output" 'holds 1.2 MiB that pin'
    assert_contains "$output" 'The space between was last used by parse_request'
    assert_contains "$output" 'A pool of its own would release'

    record_cache -DPOOL
    jq -e --argjson after "$(figure .pinned_bytes frag trace.htr)" \
        '(.pinned_bytes - $after) / .sites[0].releasable_bytes | . > 0.9 and . < 1.1' before.json
}

@test "the parts of the RSS add up to the sample" {
    record_cache
    figure '.page_bytes + .rss.file_bytes + .rss.other_bytes - .rss.absent_bytes == .rss.bytes and
            (.rss.bytes / .page_bytes | . > 0.9 and . < 1.2)' frag --at end trace.htr | grep -x true
}

@test "a densely packed heap gets no blame" {
    record_shape dense
    assert_equal "$(figure '[.findings, ([.sites[].releasable_bytes] | add)]' frag trace.htr)" '[[],0]'
    run -0 heaptrace frag trace.htr
    assert_contains "$output" 'densely packed'
    [[ $output != *make_* ]]
}

@test "a small heap that is mostly pinned is not called dense, and its sites are listed" {
    table malloc,64,0x1000,keeper malloc,4000,0x1040,scratch malloc,64,0x2000,keeper free,,0x1040,
    run -0 heaptrace frag t.csv
    [[ $output == *'Too little is pinned'*keeper*'left the holes'*scratch* && $output != *densely* ]]
    run -0 heaptrace frag --at 0 t.csv
    [[ $output == *'No byte is live'* && $output != *densely* ]]
}

@test "a block stays left out after the one that overlapped it is freed" {
    mapfile -t rows < <(seq -f 'malloc,64,%.0f,a' 4096 64 16832)
    table "${rows[@]}" malloc,16,4112,b free,,4112,
    assert_equal "$(figure .live_bytes frag --at end t.csv)" $((199 * 64))
}

@test "sites that share their pages are advised to move together" {
    record_shape pairs
    assert_equal "$(figure '[.findings[].sites]' frag trace.htr)" '[[0,1]]'
    run -0 heaptrace frag trace.htr
    assert_contains "$output" '2 sites share their pages'
}

@test "a site that left its own holes is not told that a pool of its own would do" {
    record_shape thinned
    run -0 heaptrace frag trace.htr
    assert_contains "$output" 'last used by its own blocks'
    [[ $output != *'A pool of its own'* ]]
    assert_equal "$(figure '[.findings[].own_holes]' frag trace.htr)" '[true]'
}

@test "a wrapper is passed over, and named" {
    record_shape wrapped
    run -0 heaptrace frag trace.htr
    [[ $output == *wrapped_key*holds*'last used by wrapped_scratch'*'Passed over the wrapper xmalloc'* ]]
}

@test "the last frees of a program are pointed out, but not if the pinning blocks stay" {
    mapfile -t rows < <(seq -f 'malloc,64,%.0f,keeper' 4096 4096 409600 && seq -f 'malloc,4032,%.0f,scratch' 4160 4096 409664 &&
        seq -f 'free,,%.0f,' 4160 4096 409664)
    table "${rows[@]}"
    run -0 heaptrace frag --at 250 t.csv
    [[ $output == *'keeper holds'* && $output != *'on the way out'* ]]
    seq -f 'free,,%.0f,' 4096 4096 409600 >>t.csv
    assert_contains "$(heaptrace frag --at 250 t.csv)" 'on the way out'
}

@test "the dump of a recording gives the recording's figures" {
    record_shape pairs
    heaptrace dump trace.htr >trace.tsv
    local filter='[.event, .live_bytes, .page_bytes, .pinned_bytes]'
    assert_equal "$(figure "$filter" frag - <trace.tsv)" "$(figure "$filter" frag trace.htr)"
}
