#!/usr/bin/env bats
# shellcheck disable=SC2016,SC2034
# Over seeded runs, estimates are unbiased and their errors are honest.
load ../helpers/sampling

setup_file() {
    UNPACKED=$(unpacked_root)
    export UNPACKED
}

# scores SIZE ARGUMENT TRUTHS: for each function in the JSON object TRUTHS, over 200 seeds: its mean estimate as a share
# of the truth, and the share of runs that have the truth within two errors.
scores() {
    build_program sampling/keeps
    for SEED in {1..200}; do
        HEAPTRACE_STACKS=1 sampled "$1" ./keeps "$2"
        heaptrace report trace.htr --json --keep-wrappers --sysroot "$UNPACKED"
    done | jq -s --argjson truths "$3" '[.[].sites[] | .name = .stack[0].function | .truth = $truths[.name] | select(.truth)]
        | group_by(.name) | map({name: .[0].name, mean: (map(.live_bytes / .truth[0]) | add / 200),
            blocks: (map(.live_blocks / .truth[1]) | add / 200),
            covered: (map(select((.live_bytes - .truth[0] | fabs) <= 2 * .live_error_bytes)) | length / 200)})'
}

HONEST='all((.mean - 1 | fabs) < 0.02 and (.blocks - 1 | fabs) < 0.02 and .covered >= 0.9 and .covered <= 0.99)'

# bats test_tags=heavy
@test "blocks of 16 bytes and a periodic mix are estimated without bias, with honest errors" {
    truths='{"tiny": [1600000, 100000], "mix_short": [960000, 5000], "mix_long": [40000000, 5000]}'
    assert_true "$(scores 8K small "$truths")" "length == 3 and $HONEST and (map(.covered) | add / 3 - 0.95 | fabs) <= 0.025"
}

# bats test_tags=heavy
@test "so are blocks of 1 MiB" {
    assert_true "$(scores 512K large '{"huge": [104857600, 100]}')" "length == 1 and $HONEST"
}

@test "a level heap's peak reads about three errors high, and its live bytes do not" {
    build_program sampling/keeps
    for SEED in {1..20}; do
        HEAPTRACE_STACKS=0 sampled 20000 ./keeps level
        heaptrace report trace.htr --json
    done >answers
    assert_true "$(jq -s 'map((.peak_bytes - 2e6) / .peak_error_bytes)' answers)" 'add / 20 | . > 2.3 and . < 3.3'
    assert_true "$(jq -s 'map((.live_bytes - 2e6) / .live_error_bytes)' answers)" 'add / 20 | fabs < 0.7'
    assert_contains "$(heaptrace report trace.htr)" "a level heap's peak reads several errors high"
}

@test "a slow leak behind a cache is found, and no cache is taken for one" {
    build_program sampling/cache
    for SEED in {1..20}; do
        HEAPTRACE_STACKS=1 sampled 8K ./cache
        heaptrace leaks trace.htr --json --sysroot "$UNPACKED"
    done >answers
    found=$(jq -s '[.[].sites[] | {name: .stack[0].function, growth_bytes, growth_error_bytes}]' answers)
    assert_true "$found" 'map(select(.name == "search")) | length >= 18 and all(.growth_error_bytes as $e | .growth_bytes | near(288000; $e))'
    assert_true "$found" 'map(select(.name != "search")) | length == 0'
}

@test "the error of a change between two moments leaves out the blocks that both have" {
    build_program sampling/keeps
    sampled 8K ./keeps small
    # Nothing is freed, so the variances of the old figure and of the change add up to that of the new one.
    assert_true "$(figure . diff trace.htr --from 2000)" 'site("mix_long") | pow(.change.leaked_error_bytes; 2)
        / (pow(.new.live_error_bytes; 2) - pow(.old.live_error_bytes; 2)) - 1 | fabs < 0.001'
}
