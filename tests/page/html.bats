#!/usr/bin/env bats
# The data in the HTML report. browser.bats tests what the page does with it.
load ../helpers/common

# page_data FILTER ARGUMENT...: applies a jq filter to the data of the page that report writes.
page_data() {
    local filter=$1
    shift
    heaptrace report "$@" --html page.html &&
        sed -n 's|^<script id="data"[^>]*>||p' page.html | jq -cr "$filter"
}

# A table of calls that take 100 slots in turn, with reallocs, failures, and missed and unknown frees.
random_calls() {
    awk -v calls="$1" 'BEGIN {
        print "time_ms,thread,op,size,address,old_address"
        for (i = 0; i < calls; i++) {
            seed = (seed * 75 + 74) % 65537
            address = 65536 + seed % 100 * 3000
            start = int(i / 9) "," seed % 3
            if (seed % 7 < 3) print start ",malloc," seed % 2900 "," (seed % 31 ? address : 0) ","
            else if (seed % 7 < 6) print start ",free,," address ","
            else print start ",realloc," 1 + seed % 2000 "," address "," address
        }
    }'
}

@test "the heap map's cells agree with a plain array of bytes" {
    build_unit address heap_map
    ./heap_map
}

@test "each moment has the figures that replay and frag give for it" {
    needs jq
    random_calls 20000 >calls.csv
    page_data '.moments | .[1, 100, 333, -1] | "\(.event) \([.footprint, .holes, .largest_hole]) \([.live_bytes, .pinned_bytes])"' \
        calls.csv --policy best >moments
    assert_equal "$(wc -l <moments)" 4
    while read -r event simulated real; do
        assert_equal "$simulated" "$(figure '[.footprint, .holes, .largest_hole]' replay calls.csv --policy best --at "$event")"
        assert_equal "$real" "$(figure '[.live_bytes, .pinned_bytes]' frag calls.csv --at "$event")"
    done <moments
    # With no stacks, one site holds whatever is live.
    assert_equal "$(page_data '.moments | all(([.holders[][1]] | add // 0) == .live_bytes)' calls.csv)" true
}

@test "thinning keeps the peak, the most pinned moment and a lesser spike of one call" {
    needs jq
    awk 'BEGIN {
        print "op,size,address"
        for (i = 0; i < 50000; i++) {
            print "malloc," (i == 12345 ? 81920 : i == 23456 ? 7 : i == 34567 ? 40960 : 100) ",0x10000"
            print "free,,0x10000"
        }
    }' >calls.csv
    assert_equal "$(page_data '[(.moments | length < 600), (.moments[] | select(.live_bytes == 81920 or .live_bytes == 7) | .event),
        (.moments[].most_live_bytes | select(. > 100))]' calls.csv)" '[true,24691,46913,81920,40960]'
}

@test "a pause gets a moment that shows the heap during it" {
    needs jq
    awk 'BEGIN {
        print "time_ms,op,size,address"
        for (i = 1; i <= 5000; i++) print (i <= 1001 ? 0 : 60000) ",malloc,8," 4096 + 16 * i
    }' >calls.csv
    assert_equal "$(page_data '[.moments[] | select(.time_ms == 0)][-1].event' calls.csv)" 1001
}

# bats test_tags=heavy
@test "pages of every kind of input are made without a memory error" {
    build_sanitized address heaptrace
    build_program page/scene
    HEAPTRACE_SAMPLE=1K record ./scene
    mv trace.htr sampled.htr
    record ./scene
    random_calls 3000 >calls.csv
    printf '%s\n' op,size,address malloc,0,16 >nothing.csv
    printf '%s\n' op,size,address malloc,9000000000000000000,16 malloc,4096,0xfffffffffffffff0 >vast.csv
    for input in trace.htr sampled.htr ./*.csv "$FIXTURES"/inputs/*.{rep,mtrace,csv}; do
        ./heaptrace report "$input" --html page.html
    done
    ./heaptrace report calls.csv --policy tlsf --heap-size 40K --html page.html
}

@test "a page that cannot be written is refused" {
    assert_refused missing/page.html report "$FIXTURES/inputs/device.csv" --html missing/page.html
}

@test "frees that a pause follows are not taken for the program's exit" {
    needs jq
    batch() {
        awk -v pause="$1" 'BEGIN {
            print "time_ms,op,size,address,stack"
            for (page = 4096; page <= 409600; page += 4096) print "0,malloc,64," page ",keeper\n0,malloc,4032," page + 64 ",scratch"
            for (page = 4096; page <= 409600; page += 4096) print "1,free,," page + 64 ","
            for (page = 4096; page <= 409600; page += 4096) print 2 + pause ",free,," page ","
        }' >calls.csv
    }
    batch 0
    assert_equal "$(page_data .frag.in_shutdown calls.csv)" true
    assert_contains "$(heaptrace frag calls.csv)" 'on the way out'
    batch 2000
    assert_equal "$(page_data .frag.in_shutdown calls.csv)" false
    [[ $(heaptrace frag calls.csv) != *'on the way out'* ]]
}

@test "the page is the same on one processor as on several" {
    needs taskset
    random_calls 50000 >calls.csv
    heaptrace report calls.csv --html several.html
    taskset -c "$(taskset -cp $$ | grep -o '[0-9]*$')" heaptrace report calls.csv --html one.html
    cmp one.html several.html
}

# bats test_tags=heavy
@test "the threads that make a page, and frag's, do not race" {
    build_sanitized thread heaptrace
    build_program page/scene
    record ./scene
    ./heaptrace report trace.htr --html page.html
    ./heaptrace frag trace.htr
}
