#!/usr/bin/env bats
# shellcheck disable=SC2154,SC2016,SC2034
# leaks, report, check and the page tell the same findings, and lead with the one that matters most.
load ../helpers/attach

setup() {
    needs jq
    cd "$BATS_TEST_TMPDIR" || return
    STARTED=()
    build_program findings/scenes
}

# play SCENE [FLAG...]: records it into ./trace.htr.
play() {
    heaptrace run --print none -o trace.htr "${@:2}" ./scenes "$1" 2>/dev/null
}

page() {
    heaptrace report trace.htr --html - 2>/dev/null | sed -n 's|^<script id="data"[^>]*>||p' | jq -cr "$1"
}

# The topic and the words of the page's first finding.
PAGE_LEAD='.names as $names | .findings[0] | "\(.topic): \([$names[.phrases[].text]] | add)"'

# assert_all_say TEXT: leaks, report before its totals, and the page's first finding.
assert_all_say() {
    assert_contains "$(heaptrace leaks trace.htr 2>/dev/null)" "$1"
    assert_contains "$(heaptrace report trace.htr 2>/dev/null | sed '/^  Peak /,$d')" "$1"
    assert_contains "$(page "$PAGE_LEAD")" "$1"
}

assert_same_caveats() {
    local kinds='[.caveats[].kind] | sort' expected
    expected=$(figure "$kinds" leaks trace.htr 2>/dev/null)
    assert_contains "$expected" "\"$1\""
    assert_equal "$(figure "$kinds" leaks trace.htr --all 2>/dev/null)" "$expected"
    assert_equal "$(figure "$kinds" report trace.htr 2>/dev/null)" "$expected"
    assert_equal "$(figure "$kinds" report trace.htr --all 2>/dev/null)" "$expected"
    assert_equal "$(figure "$kinds" check trace.htr --max-growth 1G 2>/dev/null)" "$expected"
    assert_equal "$(figure "$kinds" check trace.htr --max-growth 1G --all 2>/dev/null)" "$expected"
    assert_equal "$(page '.caveats | length')" "$(jq length <<<"$expected")"
}

@test "a failed call is told with its size and its site" {
    play fails
    assert_all_say 'malloc of 1.0 EiB failed in ask_too_much (scenes.c:'
    assert_equal "$(figure '.failed_sites[] | [.op, .size == pow(2; 60), .failed, .event, .stack[0].function]' report trace.htr)" \
        '["malloc",true,1,2,"ask_too_much"]'
}

@test "what a scan found leads the report and the page, and is not called a cache" {
    play loses --scan
    assert_all_say 'forget (scenes.c:'
    assert_contains "$(page "$PAGE_LEAD")" 'Lost: The scan found 1.0 MiB lost in 1,024 blocks'
    assert_equal "$(figure '[.lost_bytes, .reachable_bytes]' report trace.htr)" '[1048576,8388608]'
    assert_lacks "$(heaptrace leaks trace.htr 2>&1)" cache
}

@test "a growing row of which little is lost says how much" {
    play loses_little --scan
    run -0 --separate-stderr heaptrace leaks trace.htr
    assert_contains "$(squeezed "$output")" '2.3 KiB lost'
    assert_contains "$output" 'freed as the program shut down'
    assert_contains "$(grep -m1 -E '^(Still|Lost)' <<<"$output")" 'Still growing'
}

@test "growth in shared memory is named with its site, never as no growth" {
    play maps_shared
    assert_all_say 'Shared memory keeps growing'
    assert_all_say 'mapped by new_frame (scenes.c:'
    assert_lacks "$(heaptrace leaks trace.htr 2>&1)" 'Nothing keeps growing'
        assert_same_caveats rss_grows
    assert_contains "$(heaptrace watch trace.htr 2>/dev/null)" 'shared memory growing'
    assert_contains "$(heaptrace watch trace.htr --json 2>/dev/null)" '"rss_grows"'

    assert_equal "$(figure '.rss_parts.shared_bytes > 30 * 1048576' frag trace.htr 2>/dev/null)" true
}

@test "growth in the program's own mappings is named with its site, in the bare form too" {
    record ./scenes maps_private
    assert_all_say 'RSS keeps growing'
    assert_all_say 'mapped by new_frame (scenes.c:'
}

@test "growth in malloc's blocks is not told again as growth of RSS" {
    play grows
    assert_same_caveats too_short
    assert_equal "$(page '[.findings[] | select(.is_problem).topic]')" '["Growing"]'
}

@test "a sample that is too thin says so, and names its lead" {
    build_program sampling/seed -shared -fPIC
    local seed recorders=()
    for seed in {1..24}; do
        SEED=$seed HEAPTRACE_SAMPLE=512K HEAPTRACE_OUTPUT=$PWD/$seed.htr LD_PRELOAD="$LIBRARY $PWD/seed" ./scenes grows &
        recorders+=($!)
    done
    wait "${recorders[@]}"
    for seed in {1..24}; do
        heaptrace leaks "$seed.htr" 2>/dev/null | tee -a answers | grep -q add_topic
    done
    assert_contains "$(<answers)" $'too thin to tell what keeps growing.\nA gain of '
    assert_lacks "$(<answers)" 'Nothing keeps growing'
}

@test "after an attach, a full cache that turns over is not growth" {
    [[ $(uname -m) == x86_64 ]] || skip 'attaching works only on x86-64'
    start_ready ./scenes turns_over
    heaptrace attach "$SUBJECT" -o trace.htr --seconds 2 2>/dev/null
    assert_equal "$(figure .growth_bytes leaks trace.htr 2>/dev/null)" 0
    assert_contains "$(heaptrace leaks trace.htr 2>/dev/null)" 'took the place of older ones in put'
    assert_same_caveats turnover
}

@test "RSS is split before the shutdown, and nothing is advised from inside it" {
    play tears_down
    run -0 heaptrace frag trace.htr
    assert_contains "$output" 'The largest part is blocks that the program holds'
    assert_lacks "$output" malloc_trim
    assert_equal "$(page '[.findings[].topic | select(. == "RSS" or . == "Pages")]')" '[]'
    run -0 heaptrace frag trace.htr --at 4900
    assert_contains "$output" 'on the way out'
    assert_lacks "$output" malloc_trim
}

@test "frag and the page name shared memory, huge pages and lazily freed pages" {
    build_program memory/kinds
    heaptrace run --print none -o trace.htr ./kinds plain
    run -0 --separate-stderr heaptrace frag trace.htr --at 100%
    assert_contains "$output" 'Of the files, 8.0 MiB is shared memory.'
    assert_contains "$output" 'Lazily freed pages, which the kernel may take back, hold 4.0 MiB'
    assert_contains "$(page '.')" 'MiB is shared memory.'
    (($(figure .rss_parts.huge_bytes frag trace.htr --at 100% 2>/dev/null))) || skip 'the kernel gave no huge page'
    assert_contains "$output" 'Transparent huge pages hold'
}

@test "the unused rest of huge pages is not blamed on the allocator's free pages" {
    needs_library libjemalloc.so.2
    LD_PRELOAD=libjemalloc.so.2 MALLOC_CONF=thp:always,narenas:16 play spreads_thin
    (($(figure .rss_parts.huge_bytes frag trace.htr 2>/dev/null) > 20 << 20)) || skip 'the kernel gave few huge pages'
    assert_contains "$(heaptrace frag trace.htr 2>/dev/null)" 'the unused rest of transparent huge pages'
    assert_contains "$(page "$PAGE_LEAD")" 'transparent huge pages'
}

@test "a run's growth leaves out its brief processes, and says so" {
    heaptrace run --print none -o trace.htr sh -c './scenes loses; ./scenes maps_shared' 2>/dev/null
    run -0 --separate-stderr heaptrace leaks trace.htr --all
    assert_contains "$output" 'Shared memory keeps growing'
    assert_contains "$output" 'only briefly'
    assert_lacks "$output" 'Still growing'
}

# bats test_tags=heavy
@test "a brief process that has grown is named by every command" {
    heaptrace run --print none -o trace.htr sh -c './scenes grows & sleep 8' 2>/dev/null
    assert_equal "$(figure '[.caveats[].kind | select(. == "brief_processes")] | length' leaks trace.htr --all 2>/dev/null)" 1
    assert_contains "$(heaptrace report trace.htr --all 2>/dev/null)" '(scenes) gained 4.'
    run -1 heaptrace check trace.htr --all --max-growth 1M
    assert_contains "$output" add_topic
}
