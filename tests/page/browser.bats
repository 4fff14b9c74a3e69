#!/usr/bin/env bats
# The HTML report in headless Chromium. CHROMIUM names another build of it.
load ../helpers/common

setup() {
    needs node "${CHROMIUM:-chromium}"
    cd "$BATS_TEST_TMPDIR" || return
}

in_browser() {
    timeout 120 node "$ROOT/tests/page/scenarios.mjs" "$@"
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

@test "the page's figures are those of report, replay, frag and compare" {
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
    in_browser says "It left most of those holes, so a pool for only the blocks that last would release 392 KiB" \
        "thinned, key and value shared their pages"
}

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

@test "the page of a run has its timeline and its processes" {
    build_program selection/family
    heaptrace run -o run.htr env ./family together 3
    heaptrace report run.htr --all --json >report.json
    heaptrace report run.htr --all --html page.html
    in_browser run
}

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
