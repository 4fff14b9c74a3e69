#!/usr/bin/env bats
# The commands dump and replay.
# shellcheck disable=SC2154
load ../helpers/common

CLASSIC=$FIXTURES/inputs/classic.rep
DEVICE=$FIXTURES/inputs/device.csv

record_mixed() {
    build_program inputs/mixed
    record ./mixed
}

@test "dump fills the cells that apply to each call" {
    printf '%s\n' op,size,address,old_address,alignment,time_ms calloc,10,16,,,0 memalign,8,64,,32,3 \
        realloc,500,32,16,,3 malloc,7,0,,,4 free,,99,,,4 realloc,0,0,64,,5 free,,32,,,9 >t.csv
    assert_equal "$(heaptrace dump --heap-size 100 t.csv | tr '\t' ,)" \
        'event,time_ms,thread,op,size,alignment,address,old_address,index,stack
1,0,0,calloc,10,,0x10,,0,
2,3,0,memalign,8,32,0x40,,32,
3,3,0,realloc,500,,0x20,0x10,-1,
4,4,0,malloc,7,,0x0,,,
5,4,0,free,,,0x63,,,
6,5,0,realloc,0,,0x0,0x40,32,
7,9,0,free,,,0x20,,-1,'
    assert_equal "$(figure '.calls[2]' dump --heap-size 100 t.csv)" \
        '{"event":3,"time_ms":3,"thread":0,"op":"realloc","size":500,"alignment":null,"address":"0x20","old_address":"0x10","index":-1,"stack":null}'
}

@test "a missed free makes room in the heap but is no row" {
    printf 'a 0 8\na 0 8\n' >lab.rep
    assert_equal "$(figure '[.calls[] | [.event, .index]]' dump lab.rep)" '[[1,0],[2,0]]'
}

@test "dump's filters choose rows without changing them" {
    heaptrace dump "$DEVICE" >all
    assert_equal "$(heaptrace dump --from 2 --to 3 "$DEVICE")" "$(sed -n '1p;3,4p' all)"
    assert_equal "$(heaptrace dump --thread 1 "$DEVICE")" "$(sed -n '1,2p;5p' all)"
    assert_equal "$(heaptrace dump --thread 1 --from 2 "$DEVICE")" "$(sed -n '1p;5p' all)"
}

@test "a filter that can match nothing says why" {
    assert_refused '--to 2 is before' dump --from 3 --to 2 "$DEVICE"
    assert_refused 'has no thread of that name' dump --thread main "$DEVICE"
    assert_contains "$(heaptrace dump --thread 7 "$DEVICE" 2>&1)" 'thread 7 made no call'
    assert_contains "$(heaptrace dump --from 9 "$DEVICE" 2>&1)" 'has 4 events'
}

@test "a recording's dump reads back to the same dump and the same figures" {
    record_mixed
    heaptrace dump trace.htr >calls.tsv
    assert_equal "$(cut -f 4 calls.tsv | sort -u | xargs)" 'calloc free malloc memalign op realloc'
    heaptrace dump calls.tsv | cmp - calls.tsv
    assert_equal "$(figure . replay calls.tsv)" "$(figure . replay trace.htr)"
    local totals='del(.. | .stack?) | [.events, .allocations, .reallocations, .frees, .failed, .cross_thread_frees, .bytes_allocated, .peak_bytes, .live_bytes]'
    assert_equal "$(figure "$totals" report calls.tsv)" "$(figure "$totals" report trace.htr)"
}

@test "dump names the innermost frames when asked" {
    record_mixed
    assert_equal "$(figure '.calls[] | select(.size == 4321).stack' dump --frames 2 trace.htr)" 'keep_block < main'
    assert_equal "$(figure '.calls[] | select(.size == 4321).stack' dump --frames 1 --skip keep_block trace.htr)" main
}

@test "dump warns of an incomplete trace even when it stops early" {
    run -0 --separate-stderr heaptrace dump --to 1 "$FIXTURES/inputs/cut-off.mtrace"
    assert_equal "${#lines[@]}" 2
    assert_contains "$stderr" 'is incomplete'
}

@test "flags take a count as it is printed, and a choice in any case" {
    seq 1001 | sed 's/.*/a & 8/' >long.rep
    assert_equal "$(figure '[.calls[].event]' dump --from 1,000 long.rep)" '[1000,1001]'
    assert_equal "$(figure .event replay --at 1,000 long.rep)" 1000
    heaptrace check --max-allocations 1,001 long.rep
    for number in 1,00 1,0000 ,100 0,100 '1,000,' 1.001; do
        assert_refused 'is not' dump --from "$number" long.rep
    done
    assert_equal "$(heaptrace replay --at 1 --view LIST long.rep)" '[0][8][0]'
}

@test "a closed pipe ends dump and steps quietly, and a full disk does not" {
    seq 100000 | sed 's/.*/a & 8\nf &/' >long.rep
    assert_equal "$({ heaptrace dump long.rep | head -n 1 | cut -f 1; } 2>&1)" event
    assert_equal "$({ heaptrace replay --steps long.rep | head -n 1; } 2>&1)" 'Allocated for thread 0'
    run -2 bash -c 'heaptrace dump long.rep >/dev/full'
    assert_contains "$output" 'the output is incomplete'
}

@test "replay gives the heap's figures at the end, at the peak or after an event" {
    local figures='[.event, .footprint, .peak_bytes, .holes, .largest_hole, .failures, .first_failure]'
    assert_equal "$(figure "$figures" replay "$CLASSIC")" '[7,1520,1020,1,1520,0,null]'
    assert_equal "$(figure "$figures" replay --at peak "$CLASSIC")" '[3,1520,1020,1,500,0,null]'
    assert_equal "$(figure "$figures" replay --at 2 "$CLASSIC")" '[2,620,620,0,0,0,null]'
    assert_equal "$(figure "$figures" replay --at 0 "$CLASSIC")" '[0,0,0,0,0,0,null]'
    assert_equal "$(figure "$figures" replay --heap-size 1K "$CLASSIC")" '[7,620,1020,1,1024,1,3]'
    assert_contains "$(heaptrace replay "$CLASSIC")" '1.49 times the peak'
}

@test "a view is the heap and nothing else" {
    assert_equal "$(heaptrace replay --view list "$DEVICE" 2>&1)" '[-1][200][0]---[2][48][200]---[1][1000][248]'
    printf 'op,size,address,thread\nmalloc,2,1,1\nmalloc,3,2,2\nfree,,1,1\n' >t.csv
    local view
    for view in list map table; do
        assert_equal "$(heaptrace replay --heap-size 10 --view "$view" t.csv)" \
            "$(printf 'init 10\nmalloc 1 2\nmalloc 2 3\nfree 1 0\nprint\n' | heaptrace sim --quiet --view "$view")"
    done
}

@test "steps show a message and the heap after every call, as far as --at" {
    assert_equal "$(heaptrace replay --steps --at 3 "$DEVICE")" 'Allocated for thread 1
[1][200][0]
Allocated for thread 2
[1][200][0]---[2][48][200]
Freed for thread 1
[-1][200][0]---[2][48][200]'
}

@test "replay explains the first call that does not fit" {
    printf '%s\n' op,size,address,stack malloc,40,1,a malloc,10,2,splitter malloc,40,3,a free,,1 free,,3 \
        malloc,60,4,victim >t.csv
    run -0 heaptrace replay --heap-size 100 t.csv
    assert_contains "$output" victim
    assert_contains "$output" splitter
    assert_contains "$output" 'heaptrace size'
    assert_equal "$(figure '[.first_failure, .failure.event]' replay --heap-size 100 t.csv)" '[6,6]'
    assert_equal "$(figure .failure replay t.csv)" null
}

@test "replay refuses a moment that does not exist and flags that contradict" {
    assert_refused '--at 8 is past the end' replay --at 8 "$CLASSIC"
    assert_refused '--at 8 is past the end' replay --at 8 --view list "$CLASSIC"
    assert_refused '--at: "worst" is not peak, end or' replay --at worst "$CLASSIC"
    assert_refused '--json does not go with --view' replay --json --view map "$CLASSIC"
}

@test "a recording is replayed and verified with the heap that it was made with" {
    HEAPTRACE_POLICY=best HEAPTRACE_ALIGN=16 record_mixed
    assert_equal "$(figure '[.policy, .verified, .verified_events == .event]' replay --verify trace.htr)" '["best",true,true]'
    heaptrace replay --verify --policy best --align 16 trace.htr
    assert_equal "$(figure .policy replay --align 16 trace.htr)" first
}

@test "a replay under another heap fails to verify, and says why" {
    record_mixed
    run -1 --separate-stderr heaptrace replay --verify --header 8 trace.htr
    assert_contains "$output" 'Not verified'
    assert_contains "$stderr" 'was recorded with another heap (first fit'
}

@test "verify covers the whole trace while a moment or the heap is shown" {
    record_mixed
    assert_equal "$(figure '[.event, .verified, .verified_events]' replay --verify --at 2 trace.htr)" \
        "[2,true,$(figure .events report trace.htr)]"
    run -0 --separate-stderr heaptrace replay --verify --at peak --view list trace.htr
    assert_equal "$output" "$(heaptrace replay --at peak --view list trace.htr)"
    assert_contains "$stderr" Verified
    run -1 heaptrace replay --verify --steps --header 8 trace.htr
}

@test "a killed program is verified as far as its last checkpoint" {
    build_program inputs/mixed
    run -137 record ./mixed 200000
    assert_equal "$(figure '[.verified, .verified_events > 0, .verified_events < .event]' replay --verify trace.htr)" '[true,true,true]'
    assert_contains "$(heaptrace replay --verify trace.htr)" 'Verified up to event'
}

@test "verify exits with 1 when the recorded figures differ" {
    record_mixed
    build_unit address damaged_recording
    ./damaged_recording trace.htr forged.htr
    run -1 heaptrace replay --verify forged.htr
    assert_contains "$output" 'Not verified'
    run -1 heaptrace replay --verify --json forged.htr
    assert_equal "$(jq -c '[.verified, .mismatch]' <<<"$output")" '[false,"placement_hash"]'
}

@test "verify refuses an input that is no recording" {
    assert_refused '--verify needs a recording; this table' replay --verify "$DEVICE"
}

@test "a recording that ends before its first checkpoint is neither verified nor refused" {
    record_mixed
    head -c 500 trace.htr >cut.htr
    run -0 heaptrace replay --verify cut.htr
    assert_contains "$output" 'Nothing could be checked'
    assert_equal "$(figure '[.verified, .verified_events]' replay --verify cut.htr)" '[null,0]'
}
