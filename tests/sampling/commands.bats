#!/usr/bin/env bats
# shellcheck disable=SC2154,SC2016
# What each command makes of a sampled trace.
load ../helpers/sampling

setup() {
    cd "$BATS_TEST_TMPDIR" || return
    build_program sampling/keeps
    sampled 8K ./keeps small
    REPORT=$(figure . report trace.htr)
}

@test "report gives estimates with their errors, and says so" {
    assert_true "$REPORT" '.sample_bytes == 8192 and [.caveats[].kind] == ["sampled"] and .temporary == null
        and (.live_error_bytes as $e | $e > 0 and (.live_bytes | near(42560000; $e)))
        and (.calls_error as $e | .allocations | near(110000; $e))
        and .spaces[0].peak_bytes == .peak_bytes and [.sizes[].max] == [16, 256, 8192]'
    run heaptrace report trace.htr
    [[ $output =~ Peak\ +[0-9.]+\ MiB\ ±1% && $output =~ 1\.[0-9]\ MiB\ ±[678]%.*tiny ]]
    [[ $output != *temporary* ]]
    assert_contains "$output" 'one block for every 8.0 KiB'
}

@test "an exact trace has no errors" {
    record ./keeps small
    assert_true "$(figure . report trace.htr)" '.sample_bytes == 0 and all(.sites[], .; .live_error_bytes == 0)'
    [[ $(heaptrace report trace.htr) != *±* ]]
}

@test "a selection, a moment, a run and watch give the same estimates" {
    same='[.live_bytes, .live_blocks, .live_error_bytes, .peak_bytes]'
    assert_equal "$(figure "$same" watch trace.htr)" "$(jq -c "$same" <<<"$REPORT")"
    for flags in --all '--thread 0' '--at peak'; do
        # shellcheck disable=SC2086
        assert_equal "$(figure "$same" report trace.htr $flags)" "$(jq -c "$same" <<<"$REPORT")"
    done
    assert_equal "$(figure "$same" report trace.htr --focus tiny)" \
        "$(jq -c ".sites[] | select(.stack[0].function == \"tiny\") | $same" <<<"$REPORT")"
    assert_equal "$(figure "$same" watch trace.htr --focus tiny)" "$(figure "$same" report trace.htr --focus tiny)"
}

@test "a run may have exact and sampled traces" {
    heaptrace run --print none -o run.htr sh -c './keeps large; HEAPTRACE_SAMPLE=8K ./keeps small; :'
    assert_true "$(figure . report run.htr --all)" '.sample_bytes == 8192 and site("tiny").live_error_bytes > 0
        and (site("huge") | [.live_bytes, .live_blocks, .live_error_bytes] == [104857600, 100, 0])'
}

@test "run's summary has the report's figures, with or without the collector" {
    for form in '' --in-process; do
        run --separate-stderr heaptrace run $form --sample 8K -o run.htr ./keeps small
        peak=$(heaptrace report run.htr | grep -oP '^  Peak +\K[0-9.]+ MiB ±[0-9.]+%')
        assert_contains "$stderr" "peak           $peak"
        [[ $stderr != *footprint* ]]
    done
}

@test "diff compares a sample with an exact trace" {
    mv trace.htr sample.htr
    record ./keeps small
    assert_true "$(figure . diff sample.htr trace.htr)" '.change | .leaked_error_bytes as $e | $e > 0 and (.leaked_bytes | near(0; $e))'
    assert_contains "$(heaptrace diff sample.htr trace.htr)" ' ±'
}

@test "diff does not take a site that the sample missed for one that has gone" {
    record ./keeps small
    mv trace.htr exact.htr
    sampled 1024G ./keeps small
    for sides in 'exact.htr trace.htr' 'trace.htr exact.htr'; do
        # shellcheck disable=SC2086
        assert_true "$(figure . diff $sides)" '.change | .leaked_bytes != 0 and .leaked_error_bytes > (.leaked_bytes | fabs)'
    done
}

@test "diff gives the errors of a program's change, and of a change of 0" {
    heaptrace run --print none --sample 8K -o one.htr sh -c './keeps small; :'
    heaptrace run --print none --sample 8K -o two.htr sh -c './keeps small; ./keeps small; :'
    assert_equal "$(heaptrace diff one.htr two.htr --all | grep -cE '^ +(\S+( \S+)? ±\S+( \S+)? +){3}\+1  keeps$')" 1
    assert_contains "$(heaptrace diff trace.htr trace.htr)" 'same ±'
}

@test "an empty sample does not claim that the program made no calls" {
    sampled 1024G ./keeps small
    assert_contains "$(heaptrace report trace.htr)" 'holds no sampled calls'
}

@test "check says that it judged an estimate" {
    run heaptrace check trace.htr --max-peak 30M
    assert_equal "$status" 1
    assert_contains "$output" 'an estimate'
    assert_contains "$output" 'MiB ±1%, limit 30.0 MiB'
    heaptrace check trace.htr --max-peak 50M
}

@test "exports hold the estimates, and dump the sample itself" {
    assert_equal "$(heaptrace export trace.htr --format folded | awk '{ sum += $NF } END { print sum }')" "$(jq .peak_bytes <<<"$REPORT")"
    assert_contains "$(heaptrace export trace.htr --format massif)" "mem_heap_B=$(jq .peak_bytes <<<"$REPORT")"
    assert_equal "$(heaptrace dump trace.htr | awk -F '\t' 'NR > 1 { print $5 }' | sort -nu | xargs)" '16 192 8000'
    needs go
    heaptrace export trace.htr --format pprof -o out.pb
    assert_contains "$(HOME=$PWD go tool pprof -top -sample_index=inuse_objects out.pb)" "of $(jq .live_blocks <<<"$REPORT") total"
}

@test "what needs every block refuses the trace in one line" {
    for command in replay frag compare 'compare --allocator glibc' size 'export --format rep' 'report --sort temporary' \
        'export --format folded --measure temporary' 'check --max-footprint 1G' 'check --max-lost 0' 'watch --policy best'; do
        # shellcheck disable=SC2086
        assert_refused 'needs every block; record without --sample' $command trace.htr
    done
}
