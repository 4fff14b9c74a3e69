#!/usr/bin/env bats
# shellcheck disable=SC2016
# Every released format version stays readable. Never record these fixtures again: add some per version.
load ../helpers/common
load ../helpers/stacks

# assert_reads_whole NAME CALLS STACKS FIGURES: the checksums of all calls and of all stacks, and the main
# figures, are as they were when the fixture was recorded.
assert_reads_whole() {
    needs gzip jq
    local trace=$FIXTURES/formats/$1.htr.gz
    assert_equal "$(heaptrace dump "$trace" | cut -f 1-10 | cksum)" "$2"
    # Addresses and modules, not names: those depend on which files the machine has.
    ln -s "$trace" trace.htr
    assert_equal "$(stacks --frames | cksum)" "$3"
    assert_equal "$(figure '[.complete, .clean_exit, .events, .peak_bytes, (.threads | sort_by(.id) | map(.name))]' \
        report --sysroot . "$trace")" "$4"
    heaptrace replay --verify "$trace"
}

@test "version 1 opens whole" {
    assert_reads_whole v1 '1091127241 1601562' '3841632549 1022502' \
        '[true,true,34950,5626,["threads","parser","indexer"]]'
}

@test "version 1 of a killed process opens whole" {
    assert_reads_whole v1-killed '3363913590 47082' '2810388180 31568' \
        '[true,false,1086,4845,["threads","parser","indexer"]]'
}

@test "version 1 of a real program opens whole" {
    assert_reads_whole v1-perl '1856911296 2356698' '1575273189 4185818' \
        '[true,true,48334,1043150,["perl"]]'
}

@test "version 2 opens whole, with its marks" {
    assert_reads_whole v2 '2817849549 103851' '3346961789 123871' \
        '[true,true,2167,219449,["phases","request-workers","logger","request-workers"]]'
    assert_equal "$(figure .live_bytes report --sysroot . trace.htr --at mark:warm)" 171637
}

@test "version 2 opens whole, with its scan" {
    assert_reads_whole v2-scanned '3679770490 232' '3610625594 1007' '[true,true,4,707,["pointers"]]'
    assert_equal "$(figure '[.lost_bytes, .indirect_bytes, .reachable_bytes]' leaks --sysroot . trace.htr)" '[107,600,0]'
}

@test "version 2 of a real program that was killed in the bare form opens whole" {
    assert_reads_whole v2-killed '1076057609 840790' '1994351061 2055457' \
        '[true,false,16506,5549094,["perl"]]'
}

# figure_of NAME FILTER COMMAND
figure_of() {
    figure "$2" "$3" --sysroot . "$FIXTURES/formats/$1.htr.gz"
}

@test "version 2 opens whole, with its mappings, resident pages and pools" {
    needs gzip jq
    local spaces='[.spaces[] | [.name, .peak_bytes, .live_bytes]]'
    assert_equal "$(figure_of v2-mapped "[.peak_rss, $spaces]" report)" '[54079488,[["malloc",100,0],["mmap",209715200,209715200]]]'
    assert_equal "$(figure_of v2-mapped '.rss_parts | [.bytes, .mapped_bytes]' frag)" '[54083584,52428800]'
    assert_equal "$(figure_of v2-pools "$spaces" report)" '[["malloc",4096,4096],["packets",1900,50],["pool:malloc",7,7]]'
}

@test "version 2 opens whole, sampled or attached" {
    needs gzip jq
    assert_equal "$(figure_of v2-sampled '[.sample_bytes, .events, .peak_bytes, .peak_error_bytes]' report)" '[16384,201,3255490,220116]'
    assert_equal "$(figure_of v2-attached '[.complete, .events, .live_bytes, .caveats[].kind]' report)" '[true,54,9988,"attached"]'
}

# v1-released.jsonl holds what release 51abb9a printed, through of_the_trace.
@test "the released JSON for version 1 is still given, key for key" {
    needs gzip jq
    cd "$FIXTURES/formats"
    local line words commands=0
    while read -r line; do
        read -ra words < <(jq -r .command <<<"$line")
        assert_equal "${words[*]}: $(heaptrace "${words[@]}" --json 2>/dev/null | jq -c -L "$ROOT/tests/helpers" --argjson released "$line" \
            'include "released"; of_the_trace as $now | $released.json | changes($now)')" "${words[*]}: []"
        commands=$((commands + 1))
    done <v1-released.jsonl
    assert_equal "$commands" 36
}

@test "a recording from a newer release is refused, and says so" {
    record sh -c :
    printf '\x7f' | dd of=trace.htr bs=1 seek=8 conv=notrunc status=none
    for command in dump replay report; do
        assert_refused 'trace.htr: it has format version 127, newer than' "$command" trace.htr
    done
}
