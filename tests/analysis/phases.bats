#!/usr/bin/env bats
# shellcheck disable=SC2154,SC2016
# What looks like growth and is none. Each is shown again with a leak, which must still be found.
load ../helpers/common

setup() {
    needs jq
    cd "$BATS_TEST_TMPDIR" || return
}

# scene AWK: writes plain.csv, of 1,000 ticks of 20 ms in each of which AWK runs. leaky.csv also loses 100 bytes in each
# tick in which AWK calls serve.
scene() {
    local variant
    for variant in plain leaky; do
        awk -v variant="$variant" '
            function make(stack, size) { print t * 20 ",malloc," size "," (++blocks * 16) "000000," stack; return blocks }
            function drop(block) { if (block) print t * 20 ",free,," (block * 16) "000000," }
            function put(slot, stack, size,    old) { old = slots[slot]; slots[slot] = make(stack, size); drop(old) }
            function serve() { drop(make("request", 64)); if (variant == "leaky") make("leak", 100) }
            BEGIN { print "time_ms,op,size,address,stack"; for (t = 0; t < 1000; t++) { '"$1"' } }' >"$variant.csv"
    done
}

# growing FILE [FLAG...]: the sites that grow by more than next to nothing.
growing() {
    figure '[.sites[] | select(.negligible | not).stack[0].function] | join(" ")' leaks "$@" 2>/dev/null
}

caveats() {
    figure '[.caveats[].kind | select(. != "too_short")] | join(" ")' leaks "$@" 2>/dev/null
}

# assert_whole_gain KIB: nine tenths of that are put down to the leak.
assert_whole_gain() {
    assert_equal "$(figure ".growth_bytes / 1024 / $1 | if . > 0.9 and . < 1.01 then 1 else . end" leaks leaky.csv 2>/dev/null)" 1
}

assert_only_the_leak_grows() {
    assert_equal "plain: $(growing plain.csv "$@")" 'plain: '
    assert_equal "leaky: $(growing leaky.csv "$@")" 'leaky: leak'
}

@test "a table that is built in the first third is start-up" {
    scene 'if (t < 330) for (i = 0; i < 40; i++) make("table", 100); else { serve(); serve() }'
    assert_only_the_leak_grows
    assert_equal "$(caveats plain.csv)" start_up
    heaptrace check plain.csv --max-growth 0
    run -1 heaptrace check leaky.csv --max-growth 32K
    assert_contains "$(heaptrace leaks plain.csv)" 'start-up'
}

@test "a load that builds the heap and then ends is no start-up" {
    scene 'if (t < 330) for (i = 0; i < 40; i++) { serve(); if (!i) make("kept", 100) }
        else if (t % 50 == 0) drop(make("timer", 8))'
    assert_equal "$(growing plain.csv)" kept
    assert_equal "$(caveats plain.csv)" load_fell
}

@test "a full table does not grow in a pause, whenever it is asked" {
    scene 'if (t < 720) { serve(); for (i = 0; i < (t ? 20 : 600); i++) { n++; put(n % 500, "table", 20 + n % 200) } }
        else if (t % 5 == 0) drop(make("timer", 48))'
    for to in 14000 14600 15000 15400 16000 17000 18000 19900; do
        assert_only_the_leak_grows --to "${to}ms"
    done
}

@test "one late step is not growth, even on a slight creep" {
    for at in 600 800 900 960; do
        scene 'serve(); if (t == 0) make("table", 1000000)
            if (t == '"$at"') make("buffer", 500000); if (t % 300 == 0) make("buffer", 16)'
        assert_only_the_leak_grows
    done
}

@test "a table that is filled at the start and once more later does not grow" {
    scene 'serve(); if (t < 100 || (t >= 820 && t < 920)) for (i = 0; i < 3; i++) make("table", 1000)'
    assert_only_the_leak_grows
}

@test "blocks that pass from one stack to another are not growth" {
    scene 'serve(); if (t == 0) for (i = 0; i < 3000; i++) put(i, "load", 200)
        for (i = 0; i < 3; i++) { drop(make("update", 200)); put(3 * t + i, "update", 200) }'
    assert_only_the_leak_grows
}

@test "a full cache that turns over after the start of the selection is not growth" {
    scene 'serve(); for (i = 0; i < (t ? 5 : 8000); i++) put(n++ % 8000, "cache", 1000)'
    assert_only_the_leak_grows --from 1s
    run -0 --separate-stderr heaptrace leaks plain.csv --from 1s
    assert_contains "$output" 'took the place of older ones in cache'
    heaptrace check plain.csv --from 1s --max-growth 0
}

@test "a trifle gets one line beside a large heap, and a row in a small one" {
    local drips='serve(); if (t % 10 == 0) { make("drip", 24); make("drop", 16) }'
    scene "if (t == 0) make(\"table\", 50000000); $drips"
    assert_only_the_leak_grows
    run -0 heaptrace leaks plain.csv
    assert_equal "$(grep -c 'drip\|drop' <<<"$output")" 1
    assert_contains "$output" '2 sites gained only 3.9 KiB, which is negligible in this heap. The largest gain is in drip'
    assert_equal "$(figure '[.growth_bytes > 3800, .sites[].negligible]' leaks plain.csv)" '[true,true,true]'
    # A limit is the user's own judgement.
    run -1 heaptrace check plain.csv --max-growth 1K
    assert_contains "$output" drip

    scene "if (t == 0) make(\"table\", 30000); $drips"
    assert_equal "$(growing plain.csv)" 'drip drop'
}

@test "a slow shutdown hides no leak" {
    scene 'if (t < 900) { serve(); rows[t] = make("row", 8000); make("name", 24) }
        else for (i = 0; i < 9; i++) { drop(rows[9 * (t - 900) + i]); drop(make("exit", 40)) }'
    assert_equal "$(growing leaky.csv)" 'row leak name'
}

@test "a start-up that a short, busy load follows is told by its new code" {
    scene 'if (t < 40) for (i = 0; i < 100; i++) make("builtins", 100)
        if (t < 120) { make("names", 4000); make("module" t, 100); for (i = 0; i < 40; i++) drop(make("token", 30)) }
        else for (i = 0; i < (t < 150 ? 40 : 1); i++) serve()'
    assert_only_the_leak_grows
}

@test "a few blocks that come and go may drift upwards by chance" {
    # The pools of nginx's idle connections, in 40 spans of a load.
    scene 'split("8 11 11 13 13 15 13 13 13 12 14 13 14 15 12 13 13 14 13 12 13 12 15 16 16 15 17 16 15 17 16 18 18 17 18 " \
            "16 15 18 17 19 19", counts)
        if (t < 820) serve(); else if (t == 999) drop(make("timer", 8))
        while (t < 820 && n < counts[int(t / 20) + 1]) held[++n] = make("pools", 512)
        while (t < 820 && n > counts[int(t / 20) + 1]) drop(held[n--])'
    assert_only_the_leak_grows
}

@test "a leak is found in a short load after a long idle time, with or without a pause after it" {
    local start='if (t == 0) for (i = 0; i < 100; i++) make("config" i, 500)' requests
    requests='for (i = 0; i < 10; i++) { serve(); put(n % 50, "buffers" n++ % 25, 400) }'
    scene "$start; if (t >= 500 && t < 700) $requests; if (t == 999) serve()"
    assert_only_the_leak_grows
    scene "$start; if (t >= 820) $requests"
    assert_only_the_leak_grows
}

@test "a leaking load is no start-up, though a timer follows it or it ends with new code" {
    scene 'if (t < 300) for (i = 0; i < 20; i++) { serve(); drop(make("reply", 80)); drop(make("log", 80)) }
        else if (t % 5 == 0) drop(make("timer", 8))
        if (t == 295) for (i = 0; i < 25; i++) drop(make("goodbye" i, 30))'
    assert_only_the_leak_grows
    assert_whole_gain 586
}

@test "a leak in bursts of work is counted whole" {
    scene 'if (t >= 50 && t < 250 || t >= 750) for (i = 0; i < 5; i++) { serve(); put(n++ % 100, "cache", 300) }'
    assert_only_the_leak_grows
    assert_whole_gain 220
}

@test "a leak on an error path is not hidden by a pool that is freed meanwhile" {
    scene 'if (t == 0) pool = make("pool", 5000000); if (t == 520) drop(pool)
        for (i = 0; i < 4; i++) { block = make("handle", 1000); if (i) drop(block) }'
    assert_equal "$(growing plain.csv)" handle
}

@test "a rise that is too late or too uneven to judge is named, and never called no growth" {
    for rise in '(t >= 880) * 4000' '(t < 500 ? 8000 : 2500)'; do
        scene "serve(); if ($rise) make(\"suspect\", $rise)"
        assert_equal "$(caveats plain.csv)" still_rising
        run -0 --separate-stderr heaptrace leaks plain.csv
        assert_contains "$output" 'points to suspect'
        assert_lacks "$output" 'Nothing keeps growing'
    done
    scene 'serve(); if (t >= 500 && t < 600) make("cache", 4000)'
    run -0 heaptrace leaks plain.csv
    assert_contains "$output" $'Nothing keeps growing.\n\nThe heap gained 391 KiB, above all in cache, and then stopped rising.'
    assert_contains "$(heaptrace report plain.csv)" 'and then stopped rising'
}

@test "many trifles together are no trifle" {
    scene 'serve(); if (t == 0) make("table", 5000000); for (i = 0; i < 10; i++) make("handler" (10 * t + i) % 200, 100)'
    assert_equal "$(figure '[.sites[] | select(.negligible | not)] | length' leaks plain.csv)" 200
}

@test "a load that keeps reaching new stacks may be a start-up, but its leak is named" {
    scene 'if (t < 600) for (i = 0; i < 4; i++) { serve(); drop(make("rule" int(t / 2), 50)) }
        else if (t % 5 == 0) drop(make("timer", 8))'
    assert_contains "$(heaptrace leaks leaky.csv 2>/dev/null)" 'above all in leak'
    assert_equal "$(caveats leaky.csv)" start_up
}

@test "one tooth of a timer's sawtooth does not grow with a late load" {
    scene 'if (t >= 810) for (i = 0; i < 30; i++) serve()
        if (t % 200 == 0) while (n) drop(queue[n--]); queue[++n] = make("queue", 1000)'
    assert_only_the_leak_grows
}

@test "the tail of a start-up is not taken for the whole load" {
    scene 'for (i = 0; i < (t < 76 ? 400 : t < 102 ? 80 : 4); i++) serve()
        if (t == 0) for (i = 0; i < 2000; i++) put(i, "create", 100)
        if (t >= 102) { drop(make("update", 100)); put(t, "update", 100) }'
    assert_equal "$(growing plain.csv)" ''
    assert_lacks "$(heaptrace leaks plain.csv 2>&1)" pause
}
