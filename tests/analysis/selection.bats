#!/usr/bin/env bats
# shellcheck disable=SC2154,SC2030,SC2031
# Moments, threads and --focus: every command must choose the same calls as a plain reading of dump does.
load ../helpers/sites

FIGURES='[.events, .reallocations, .frees, .bytes_allocated, .peak_bytes, .peak_event, .live_bytes, .live_blocks]'

record_phases() {
    needs jq
    [[ -e phases ]] || build_program selection/phases
    record ./phases "$1"
    heaptrace dump --frames 4 trace.htr >calls.tsv
    END_MS=$(heaptrace report trace.htr --at 9h 2>&1 | awk '/is past the end/ { printf "%.0f", $(NF - 1) * 1000 }')
}

# expected VARIABLE=VALUE...: the figures by selection.awk.
expected() {
    awk "${@/#/-v}" -v "end=$END_MS" -f "$ROOT/tests/helpers/selection.awk" calls.tsv calls.tsv
}

# choose CHOICE...: sets CHOICE to one of them, by the seed.
choose() {
    local choices=("$@")
    SEED=$((SEED * 16807 % 2147483647))
    CHOICE=${choices[SEED / 7 % $#]}
}

# Sets FLAGS and VARIABLES to the same random selection.
choose_selection() {
    FLAGS=() VARIABLES=(threads=)
    choose '' 150 20ms 0.03s 25% mark:warm
    [[ -z $CHOICE ]] || FLAGS+=(--from "$CHOICE") VARIABLES+=("from=$CHOICE")
    choose '' 2100 -10ms 97.5% -0.004s
    [[ -z $CHOICE ]] || FLAGS+=(--to "$CHOICE") VARIABLES+=("to=$CHOICE")
    choose '' '' 2=,2, logger=,2, request-workers-with-a-long-name=,1,3,
    [[ -z $CHOICE ]] || FLAGS+=(--thread "${CHOICE%=*}") VARIABLES+=("threads=${CHOICE#*=}")
    choose '' '' through_parser through_cache take_turn
    [[ -z $CHOICE ]] || FLAGS+=(--focus "^$CHOICE\$") VARIABLES+=("focus=$CHOICE")
}

# bats test_tags=heavy
@test "on random traces, every window and filter of report agrees with dump" {
    for SEED in 1 2; do
        record_phases "$SEED"
        for _ in {1..25}; do
            choose_selection
            choose '' 1500 'mark:a mark with a long name'
            [[ -z $CHOICE ]] || FLAGS+=(--at "$CHOICE") VARIABLES+=("at=$CHOICE")
            echo "${FLAGS[*]}"
            assert_equal "$(figure "$FIGURES" report trace.htr "${FLAGS[@]}" --sysroot "$(unpacked_root)")" \
                "$(expected "${VARIABLES[@]}")"
        done
    done
}

@test "every command counts the calls that report counts" {
    SEED=3
    record_phases "$SEED"
    for _ in $(seq "$(rounds 3 8)"); do
        choose_selection
        echo "${FLAGS[*]}"
        IFS=, read -r events _ _ bytes peak _ live _ < <(expected "${VARIABLES[@]}" | tr -d '[]')
        assert_equal "$(figure '.calls | length' dump trace.htr "${FLAGS[@]}")" "$events"
        assert_equal "$(figure .peak_bytes replay trace.htr "${FLAGS[@]}")" "$peak"
        assert_equal "$(figure '.results[0].peak_bytes' compare trace.htr "${FLAGS[@]}")" "$peak"
        assert_equal "$(figure '.budgets[0].actual' check --max-peak 1G trace.htr "${FLAGS[@]}")" "$peak"
        assert_equal "$(figure .new.bytes_allocated diff trace.htr trace.htr "${FLAGS[@]}")" "$bytes"
        assert_equal "$(figure "[.peak_bytes, .live_bytes] == [$peak, $live]" report --all trace.htr "${FLAGS[@]}")" true
        assert_equal "$(heaptrace export trace.htr --format folded --measure live "${FLAGS[@]}" |
            awk '{ sum += $NF } END { print sum + 0 }')" "$live"
        assert_equal "$(heaptrace export trace.htr --format massif "${FLAGS[@]}" |
            sed -n 's/^mem_heap_B=//p' | sort -n | tail -1)" "$peak"
        heaptrace export trace.htr --format rep "${FLAGS[@]}" >chosen.rep
        assert_equal "$(figure '[.peak_bytes, .live_bytes]' report chosen.rep)" "[$peak,$live]"
        assert_equal "$(figure .footprint replay trace.htr "${FLAGS[@]}")" "$(figure .footprint replay chosen.rep)"
        assert_contains "$(heaptrace report trace.htr --html - "${FLAGS[@]}" | grep -o '"totals":{[^}]*}')" \
            "\"peak_bytes\":$peak,\"live_bytes\":$live,"
    done
    assert_equal "$(figure .heap_size size trace.htr "${FLAGS[@]}")" "$(figure .heap_size size chosen.rep)"
    assert_equal "$(figure .live_bytes watch trace.htr --focus through_cache --thread 2)" \
        "$(expected threads=,2, focus=through_cache | jq '.[6]')"
}

@test "--at takes every kind of moment in report, replay and frag" {
    record_phases 4
    for moment in 900 50% 40ms -20ms mark:warm; do
        live=$(expected "at=$moment" | jq '.[6]')
        assert_equal "$(figure .live_bytes frag trace.htr --at "$moment")" "$live"
        assert_equal "$(figure '[.sites[].live_bytes] | add' report trace.htr --top 0 --at "$moment")" "$live"
        assert_equal "$(figure .event replay trace.htr --at "$moment")" "$(figure .event frag trace.htr --at "$moment")"
    done
    assert_equal "$(figure '.live_bytes == .peak_bytes' report trace.htr --at peak)" true
    assert_equal "$(figure '.live_bytes == .peak_bytes' report trace.htr --at peak --focus through_cache --to 50%)" true
    assert_equal "$(figure '[.live_bytes, .events > 0]' report trace.htr --at 0)" '[0,true]'
}

@test "diff of two moments is the change in what is live, by line" {
    record_phases 5
    before=$(expected at=mark:warm | jq '.[6]')
    after=$(expected at=90% | jq '.[6]')
    assert_equal "$(figure '[.old.live_bytes, .new.live_bytes, ([.sites[].change.live_bytes] | add)]' \
        diff - --from mark:warm --to 90% --top 0 <trace.htr)" "[$before,$after,$((after - before))]"
    run -0 heaptrace diff trace.htr --from mark:warm
    assert_contains "$output" 'from mark:warm (event '
    assert_contains "$output" 'change (phases.c:'
    assert_refused 'diff needs NEW, or two moments' diff trace.htr
    assert_refused '--to 10 is before --from 20' diff trace.htr --from 20 --to 10
    assert_refused '--to 999999 is past the end' diff trace.htr --from 20 --to 999999
}

@test "a device's own clock is the one that times mean, and a share runs from its first call" {
    needs jq
    printf '%s\n' time_ms,op,size,address 60000,malloc,1,16 61100,malloc,2,32 120000,malloc,4,48 >log.csv
    for case in 61.1s=3 61099ms=1 1min=1 2min=7 -58.9s=3 1%=1 2%=3 100%=7 0.01h=0; do
        assert_equal "$(figure .live_bytes report log.csv --at "${case%=*}")" "${case#*=}"
    done
    assert_equal "$(figure .live_bytes report log.csv --from 61.1s)" 6
}

@test "without times, a share is one of the calls and a time is refused" {
    needs jq
    printf '%s\n' op,size,address malloc,1,16 malloc,2,32 malloc,4,48 malloc,8,64 >log.csv
    assert_equal "$(figure .live_bytes report log.csv --to 50%) $(figure .live_bytes report log.csv --from 50%)" '3 12'
    assert_refused 'this table has no times' report log.csv --from 1s
}

@test "a moment or a thread that is not there is refused, with what is" {
    record_phases 6
    assert_refused 'no such mark; it has warm, a mark with a long name' report trace.htr --from mark:cold
    assert_refused 'has no marks' report "$FIXTURES/inputs/device.csv" --from mark:cold
    assert_refused 'no thread of that name' check trace.htr --thread loger --max-peak 0
    assert_refused '--at 90% is after --to 10%' report trace.htr --at 90% --to 10%
    for moment in 10x 101% 1e3s s - --5s '5 s' nans; do
        assert_refused "\"$moment\" is not peak, end" report trace.htr --from="$moment"
    done
}

@test "a mark reaches the trace from C and C++, PIE or not, and does nothing untraced" {
    needs jq "${CXX:-c++}"
    printf '%s\n' '#include <heaptrace/annotate.h>' '#include <stdlib.h>' \
        'int main(void) { void *volatile p = malloc(1000); heaptrace_mark("m"); free(p); return 0; }' >marked.c
    for build in "${CC:-cc}" "${CC:-cc} -O2 -fno-pie -no-pie -std=c89" "${CXX:-c++} -x c++ -O2 -fno-pie -no-pie"; do
        $build -Wall -Wextra -Werror -I"$ROOT/core/include" marked.c -o marked
        ./marked
        record ./marked
        assert_equal "$(figure .leaked_bytes report trace.htr --at mark:m)" 1000
    done
}

@test "a list that is cut says so, and --top 0 cuts none" {
    needs jq
    printf '%s\n' '#include <stdlib.h>' 'void *get(int n) { return malloc(n); }' \
        'void *big(void) { return get(900000); }' 'void *middle(void) { return get(80000); }' \
        'void *small(void) { return get(7); }' 'int main(void) { return !big() + !middle() + !small(); }' >ways.c
    "${CC:-cc}" -g ways.c -o ways
    record ./ways
    assert_contains "$(heaptrace report trace.htr --sort live)" '7 B by 1 other way; --top 0 shows all'
    run -0 heaptrace report trace.htr --sort live --top 0
    assert_contains "$output" '7 B < small (ways.c:5)'
    assert_lacks "$output" 'other way'
    assert_contains "$(heaptrace check trace.htr --max-leaked 0 --top 0)" '7 B < small (ways.c:5)'
    assert_contains "$(heaptrace diff trace.htr --from 0)" 'and by 1 other way'
    assert_equal "$(figure .more_sites report trace.htr --top 2) $(figure .more_sites report trace.htr --top 3)" 'true false'
}

@test "a flag takes effect, or says that it does not" {
    record_phases 7
    assert_equal "$(figure '.sites[0] | .stack[.site_index].function' report trace.htr --focus cache --skip '^change$')" through_cache
    assert_contains "$(heaptrace report trace.htr --html - --sort calls --top 3)" '"sort":"calls","top":3'
    assert_contains "$(heaptrace compare trace.htr --policy worst)" 'Yours, worst, needs'
    assert_contains "$(heaptrace dump trace.htr --skip change 2>&1 >/dev/null)" '--skip changes nothing without --frames'
    assert_refused '--at matters only to --max-leaked' check trace.htr --at 5 --max-peak 1M
    assert_refused '--at applies only to live bytes' export trace.htr --at 5 --format massif
    assert_refused 'cannot be narrowed' replay trace.htr --verify --thread 1
    assert_lacks "$(heaptrace size --help)" ' --heap-size SIZE'
}
