#!/usr/bin/env bats
# The HTML report in headless Chromium. CHROMIUM names another build of it.
load ../helpers/common

setup_file() {
    type node "${CHROMIUM:-chromium}" &>/dev/null || return 0
    node "$ROOT/tests/page/lend.mjs" "$BATS_FILE_TMPDIR/browser" 3>&- &
    LENDER=$!
    await test -S "$BATS_FILE_TMPDIR/browser"
}

teardown_file() {
    [[ -z ${LENDER-} ]] || { kill "$LENDER" && wait "$LENDER"; }
}

setup() {
    needs node "${CHROMIUM:-chromium}"
    cd "$BATS_TEST_TMPDIR" || return
}

in_browser() {
    timeout 120 node "$ROOT/tests/page/scenarios.mjs" "$BATS_FILE_TMPDIR/browser" "$@"
}

# Moves to a folder with the page of scene.cpp, which the first test to ask makes.
enter_scene() {
    needs c++filt
    cd "$BATS_FILE_TMPDIR" || return
    [[ ! -e page.html ]] || return 0
    build_program page/scene
    record ./scene '<!--<script>' '<img src=x>'
    heaptrace report trace.htr >report.txt
    heaptrace report trace.htr --json --top 0 >report.json
    for command in replay frag compare; do
        heaptrace "$command" trace.htr --json >"$command.json"
    done
    heaptrace report trace.htr --html page.html
}

# busy_calls CALLS SITES: a table of calls by three threads, with reallocs, failures, temporary blocks, and missed
# and unknown frees. A block lives for about 500 calls, and there is a pause halfway.
busy_calls() {
    awk -v calls="$1" -v sites="$2" 'function draw(limit) { return (seed = seed * 16807 % 2147483647) % limit }
    BEGIN {
        print "time_ms,thread,op,size,address,old_address,stack"
        for (seed = 1; i++ < calls;) {
            if (!address || draw(4)) address = 65536 + draw(500) * 3000
            start = int(i / 4) + (i > calls / 2) * 100 "," draw(3)
            stack = (draw(3) ? "serve" : "load") draw(sites)
            kind = draw(7)
            if (kind < 3) print start ",malloc," draw(2900) "," (draw(31) ? address : 0) ",," stack
            else if (kind < 6) print start ",free,," address ",,"
            else print start ",realloc," 1 + draw(2000) "," address "," address "," stack
        }
    }'
}

@test "the page's figures are those of report, frag and compare, and no trivial one is a headline" {
    enter_scene
    in_browser figures
}

@test "pointing at the heap map names the site and thread, or the hole" {
    enter_scene
    in_browser pointing
}

@test "the heap map is coloured by site, thread or free space, in both themes" {
    enter_scene
    in_browser colours
}

@test "the map opens on the real pages, and no colour means two things" {
    enter_scene
    in_browser meanings
}

@test "the flame graph folds runs of library frames, and opens them on demand" {
    enter_scene
    in_browser folding
}

@test "the headline, the flame graph and the sites lead with what grows" {
    awk 'BEGIN {
        print "time_ms,op,size,address,stack\n0,malloc,50000000,0x10000000,cache"
        for (i = 1; i <= 3000; i++) print 20 * i ",malloc,400," 4096 + 512 * i ",leak"
    }' >calls.csv
    heaptrace leaks calls.csv --json >leaks.json
    heaptrace report calls.csv --html page.html
    in_browser growth
}

@test "with --source, each site has its lines" {
    enter_scene
    mkdir source && cd source
    heaptrace report ../trace.htr --source --html page.html
    in_browser source
}

@test "the flame graph zooms and searches" {
    enter_scene
    in_browser flame
}

@test "tables sort both ways, and sites filter and unfold" {
    enter_scene
    in_browser tables
}

@test "the heap map and the flame graph work by keyboard" {
    enter_scene
    in_browser keyboard
}

@test "symbols, thread names and arguments stay text" {
    enter_scene
    in_browser markup
}

@test "the page fits windows from 400 to 1920 pixels wide" {
    enter_scene
    in_browser widths
}

@test "choosing a moment shows the nodes that replay prints" {
    printf '%s\n' thread,op,size,address 1,malloc,30,0x1000 2,malloc,20,0x1100 1,malloc,40,0x1200 2,free,,0x1100 \
        3,malloc,25,0x1300 3,malloc,15,0x1400 >calls.csv
    for event in 1 2 3 4 5 6; do
        heaptrace replay calls.csv --heap-size 100 --view list --at "$event"
    done >lists.txt
    heaptrace replay calls.csv --heap-size 100 --json >replay.json
    heaptrace report calls.csv --heap-size 100 --html page.html
    in_browser nodes
}

@test "the page gives all of frag's advice, and names every site of a group" {
    # One site thins out its own blocks. Two others share their pages among those of a third.
    awk 'BEGIN {
        print "op,size,address,stack"
        for (page = 4096; page <= 100 * 4096; page += 4096) {
            print "malloc,64," page ",thinned\nmalloc,4032," page + 64 ",thinned"
            if (page > 50 * 4096) continue
            print "malloc,96," page + 1048576 ",key\nmalloc,32," page + 1048672 ",value"
            print "malloc,3968," page + 1048704 ",scratch"
        }
        for (page = 4096; page <= 100 * 4096; page += 4096) {
            print "free,," page + 64 ","
            if (page <= 50 * 4096) print "free,," page + 1048704 ","
        }
    }' >calls.csv
    heaptrace report calls.csv --html page.html
    in_browser says "A pool for only the blocks that last, or copying those together, would release 392 KiB" \
        "thinned, key and value shared their pages" "Most pinned"
}

# bats test_tags=heavy
@test "an RSS sample from an earlier moment says when it was taken" {
    needs gzip
    heaptrace report "$FIXTURES/formats/v1-perl.htr.gz" --html page.html
    in_browser says "After call 40,218" "RSS at call 35,306"
}

@test "a trace with no stacks or no real addresses gives a page that says so" {
    heaptrace report "$FIXTURES/inputs/huge-sizes.rep" --html page.html
    in_browser says "has no call stacks" "has no real addresses"
}

@test "a trace with no calls gives a page that says so" {
    build_program watch/steps
    record ./steps </dev/null
    heaptrace report trace.htr --html page.html
    in_browser says "trace.htr holds no calls"
}

@test "an incomplete trace gives a page that says so" {
    heaptrace report "$FIXTURES/inputs/cut-off.mtrace" --html page.html
    in_browser says "cut-off.mtrace is incomplete"
}

@test "a narrowed page says what it shows, and starts at the chosen moment" {
    needs jq
    build_program selection/phases
    record ./phases 1
    local flags=(--from mark:warm --focus through_cache --at 1500 --sort bytes --top 1)
    heaptrace report trace.htr --json "${flags[@]}" >report.json
    heaptrace report trace.htr --html page.html "${flags[@]}"
    in_browser narrowed
    in_browser says "Only the calls through through_cache from mark:warm" "Pages are not shown"
}

@test "a dragged range shows what report gives with --from and --to" {
    busy_calls 12000 9 >calls.csv
    heaptrace report calls.csv --top 0 --html page.html
    in_browser ranges calls.csv
}

# bats test_tags=heavy
@test "a range of a narrowed page keeps to the chosen calls" {
    busy_calls 12000 9 >calls.csv
    for flags in '--thread 1' '--focus serve'; do
        # shellcheck disable=SC2086
        heaptrace report calls.csv $flags --from 1000 --to 11000 --at 5000 --top 0 --html page.html
        # shellcheck disable=SC2086
        in_browser ranges calls.csv $flags
    done
}

# bats test_tags=heavy
@test "a range among too many sites is exact for those that it lists, and says so" {
    busy_calls 150000 600 >calls.csv
    heaptrace report calls.csv --top 0 --html page.html
    in_browser crowdedSites calls.csv
}

# bats test_tags=heavy
@test "in a range among too many frames, the lightest count in their callers" {
    build_program page/branches
    record ./branches
    heaptrace report trace.htr --html page.html
    (($(wc -c <page.html) < 5000000))
    in_browser crowdedFrames trace.htr
}

@test "a range is chosen and cleared by pointer or keyboard, and leaves nothing behind" {
    enter_scene
    in_browser clearing
}

@test "the timeline by site and the sites' curves show what each held" {
    awk 'BEGIN {
        print "op,size,address,stack\nmalloc,2048,4096,<b>table</b>\nmalloc,16,8192,leak"
        for (i = 1; i <= 38; i++) print "malloc," (i <= 18 ? 56 : i <= 34 ? 64 : 0) "," 8192 + 64 * i ",leak"
    }' >calls.csv
    heaptrace report calls.csv --html page.html
    in_browser stacked
}

@test "an allocator's control structures look like neither a hole nor a block" {
    printf '%s\n' op,size,address malloc,30,0x1000 >calls.csv
    heaptrace report calls.csv --policy zephyr --heap-size 4K --html page.html
    in_browser reserved
}

@test "the page of a run has its timeline and its processes" {
    build_program selection/family
    heaptrace run -o run.htr env ./family together 3
    heaptrace report run.htr --all --json >report.json
    heaptrace report run.htr --all --html page.html
    in_browser run
}

# bats test_tags=heavy
@test "a page with too much to show stays under 5 MB and says what it merged" {
    # Long names alone would take 7 MB, and the map's cells hardly ever repeat.
    awk 'BEGIN {
        print "thread,op,size,address,stack"
        for (name = "n"; length(name) < 700;) name = name name
        for (i = 0; i < 12000; i++) {
            address = 4096 * (1 + i * 7 % 30)
            if (i >= 30) print "0,free,," address ","
            print i % 1500 ",malloc," 2000 + i % 1999 "," address ",f" i name
        }
    }' >calls.csv
    heaptrace report calls.csv --html page.html
    (($(wc -c <page.html) < 5000000))
    in_browser says "are merged into their callers" "The calls are thinned to" "A row merges" \
        "sites that rank highest" "of 1,500 threads"
}

@test "where malloc explains little of RSS, the page leads with the split of RSS" {
    build_program page/elsewhere -I"$ROOT/core/include"
    heaptrace run -o trace.htr ./elsewhere
    heaptrace report trace.htr --json >report.json
    heaptrace frag trace.htr --json >frag.json
    heaptrace report trace.htr --html page.html
    in_browser rss
}

# bats test_tags=heavy
@test "the mappings and a pool each have a page" {
    build_program page/elsewhere -I"$ROOT/core/include"
    record ./elsewhere
    heaptrace report trace.htr --space mmap --html page.html
    in_browser says "Peak of mmap" "48.0 MiB" map_arena
    heaptrace report trace.htr --space slots --html page.html
    in_browser says "Peak of slots" "6.3 KiB" take_slots
}

@test "a sampled trace's page has report's estimates and errors, also in a range, and says what it leaves out" {
    build_program page/elsewhere -I"$ROOT/core/include"
    HEAPTRACE_SAMPLE=8K record ./elsewhere
    heaptrace report trace.htr >report.txt
    heaptrace report trace.htr --html page.html
    in_browser sampled
    assert_refused 'a simulated heap' report trace.htr --policy best --html other.html
}

@test "an attached trace's page does not judge the pages, or speak of an exit" {
    build_program page/elsewhere -I"$ROOT/core/include"
    ./elsewhere on >said 3>&- &
    local pid=$!
    await grep -q ready said
    run heaptrace attach "$pid" -o trace.htr --seconds 1
    kill "$pid"
    [[ $status == 0 || $output != *ptrace* ]] || skip "ptrace is refused here"
    heaptrace report trace.htr --html page.html
    in_browser says "older blocks are unknown" "Live at the end" "New blocks peaked" \
        "pages cannot be judged without every block" "need not be free" '!at exit' '!What RSS is made of'
}

@test "the page says where a stripped program's names are to be had" {
    build_program page/elsewhere -I"$ROOT/core/include" -s
    record ./elsewhere
    heaptrace report trace.htr --html page.html
    in_browser says "elsewhere is stripped"
}
