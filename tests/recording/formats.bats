#!/usr/bin/env bats
# Every released format version stays readable. Never record these fixtures again: add some per version.
load ../helpers/common

# assert_reads_whole NAME CALLS STACKS FIGURES: the checksums of all calls and of all stacks, and the main
# figures, are as they were when the fixture was recorded.
assert_reads_whole() {
    needs gzip jq
    local trace=$FIXTURES/formats/$1.htr.gz
    assert_equal "$(heaptrace dump "$trace" | cut -f 1-10 | cksum)" "$2"
    # Under an empty root every frame is module+offset, on any machine.
    assert_equal "$(figure '[.sites[] | [.allocations, .stack[].function]] | sort' report --top 0 --sysroot . "$trace" | cksum)" "$3"
    assert_equal "$(figure '[.complete, .clean_exit, .events, .peak_bytes, (.threads | sort_by(.id) | map(.name))]' \
        report --sysroot . "$trace")" "$4"
    heaptrace replay --verify "$trace"
}

@test "version 1 opens whole" {
    assert_reads_whole v1 '1091127241 1601562' '3541999361 183' \
        '[true,true,34950,5626,["threads","parser","indexer"]]'
}

@test "version 1 of a killed process opens whole" {
    assert_reads_whole v1-killed '3363913590 47082' '3854948561 181' \
        '[true,false,1086,4845,["threads","parser","indexer"]]'
}

@test "version 1 of a real program opens whole" {
    assert_reads_whole v1-perl '1856911296 2356698' '2604843962 52211' \
        '[true,true,48334,1043150,["perl"]]'
}

@test "a recording from a newer release is refused, and says so" {
    record sh -c :
    printf '\x02' | dd of=trace.htr bs=1 seek=8 conv=notrunc status=none
    for command in dump replay report; do
        assert_refused 'trace.htr: it has format version 2, newer than' "$command" trace.htr
    done
}
