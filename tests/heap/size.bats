#!/usr/bin/env bats
# shellcheck disable=SC2154
# Policies side by side, the first failure, and the size of a heap.
load ../helpers/common

# random_table CALLS LARGEST: writes ./t.csv, the same with every awk.
random_table() {
    awk -v calls="$1" -v largest="$2" 'function draw(limit) { seed = seed * 16807 % 2147483647; return seed % limit }
    BEGIN {
        seed = 7
        print "op,size,address,old_address"
        while (calls--) {
            id = 1 + draw(60)
            if (!live[id]++)
                print "malloc," 1 + draw(largest) "," id ","
            else if (draw(5) == 0)
                print "realloc," 1 + draw(largest) "," id "," id
            else {
                print "free,," id ","
                live[id] = 0
            }
        }
    }' >t.csv
}

# Leaves holes of 300 and 400 bytes on either side of one block in a heap of 1000, and then makes these calls.
split_heap() {
    printf '%s\n' op,size,address,old_address,stack malloc,300,1,,scratch malloc,20,2,,keeper malloc,400,3,,scratch \
        malloc,280,4,,tail free,,1,, free,,3,, "$@" >t.csv
}

@test "compare gives each policy the figures that replay gives it" {
    random_table 70000 500
    local keys='{policy, footprint, peak_bytes, failures, first_failure, holes, largest_hole}' policy
    assert_equal "$(figure '[.results[].policy]' compare t.csv)" '["first","best","worst","next"]'
    assert_equal "$(figure ".results[] | $keys" compare --heap-size 14K --word 4 t.csv)" "$(
        for policy in first best worst next heap4 tlsf heap4-10.5 esp-idf{,-5.3} newlib-nano{,-3} zephyr; do
            figure "$keys" replay --policy "$policy" --heap-size 14K --word 4 t.csv
        done
    )"
}

@test "compare leaves the embedded allocators their own header" {
    split_heap
    assert_equal "$(figure '[.results[] | .footprint]' compare --heap-size 4K --header 100 --align 4 t.csv)" \
        '[1400,1400,1400,1400,1064,1040]'
}

@test "compare names the best policy, and says when none serves" {
    printf '%s\n' op,size,address malloc,30,1 malloc,1,2 malloc,10,3 malloc,1,4 free,,1 free,,3 malloc,10,5 malloc,30,6 >t.csv
    assert_contains "$(heaptrace compare t.csv)" '--policy best has the smallest footprint: 42 bytes'
    assert_contains "$(heaptrace compare --heap-size 41 t.csv)" 'No policy serves every call'
}

@test "replay explains a failure by the block between the largest holes" {
    split_heap malloc,500,5,,victim
    run -0 heaptrace replay --heap-size 1000 t.csv
    assert_contains "$output" 'event 7: malloc of 500 bytes'
    assert_contains "$output" victim
    assert_contains "$output" '700 bytes free in 2 holes, and the largest hole had 400'
    assert_contains "$output" '1 block keeps holes of 300 and 400 bytes apart'
    assert_contains "$output" keeper
    [[ $output != *tail* ]]
    assert_equal "$(figure '.failure | [.cause, .free_bytes, .largest_hole, (.walls[].blocks[] | .index, .event)]' \
        replay --heap-size 1000 t.csv)" '["fragmented",700,400,300,2]'
}

@test "a full heap is told from a fragmented one, and from one that lacks only the overhead" {
    split_heap malloc,701,5,,
    assert_contains "$(heaptrace replay --heap-size 1000 t.csv)" 'It is full'
    split_heap malloc,700,5,,
    assert_contains "$(heaptrace replay --heap-size 1000 t.csv)" 'It is fragmented'
    printf '%s\n' op,size,address malloc,1000,1 >t.csv
    assert_contains "$(heaptrace replay --heap-size 1000 --header 8 t.csv)" 'falls short once the allocator adds'
}

@test "a failed realloc is explained by the heap as it was before the call" {
    split_heap realloc,600,9,2,grower
    run -0 heaptrace replay --heap-size 1000 t.csv
    assert_contains "$output" 'realloc to 600 bytes'
    assert_contains "$output" '700 bytes free in 2 holes'
    assert_contains "$output" keeper
}

# bats test_tags=heavy
@test "under every policy the size serves the trace, and one step less does not" {
    local calls options size step firmware=(esp-idf newlib-nano-3 zephyr)
    for calls in $(rounds 200 '300 40000'); do
        random_table "$calls" 3000
        for options in first 'best --align 16 --header 8' 'worst --align 8' next 'heap4 --word 4' tlsf "${firmware[@]}"; do
            # shellcheck disable=SC2086
            set -- --policy $options t.csv
            read -r size step < <(figure '"\(.heap_size) \(.step)"' size "$@" 2>/dev/null)
            assert_equal "$options $(figure .failures replay --heap-size "$size" "$@")" "$options 0"
            (($(figure .failures replay --heap-size $((size - step)) "$@") > 0))
        done
        firmware=()
    done
}

@test "size counts heap4's headers and end marker" {
    printf '%s\n' op,size,address malloc,100,1 >t.csv
    assert_equal "$(figure '[.policy, .heap_size, .peak_bytes, .step]' size --policy heap4 --word 4 t.csv)" '["heap4",120,100,8]'
}

@test "size warns of the larger heaps that fail, and only of those" {
    random_table 300 40
    run -0 --separate-stderr heaptrace size --policy next --json t.csv
    assert_contains "$stderr" 'a larger heap can fail'
    local size
    for size in $(jq '.larger_failures[0, -1]' <<<"$output"); do
        (($(figure .failures replay --policy next --heap-size "$size" t.csv) > 0))
    done
    run -0 --separate-stderr heaptrace size --policy heap4 t.csv
    assert_equal "$stderr" ''
    assert_contains "$output" 'none fails'
}

@test "size handles no allocation, huge ones and one that no heap holds" {
    printf '%s\n' op,size,address free,,1 >t.csv
    assert_equal "$(figure .heap_size size t.csv)" 1
    printf '%s\n' op,size,address malloc,$((30 << 30)),1 malloc,$((30 << 30)),2 >t.csv
    assert_equal "$(figure .heap_size size t.csv)" $((60 << 30))
    printf '%s\n' op,size,address malloc,1,1 malloc,0x7000000000000000,2 >t.csv
    assert_refused 'event 2 fits no heap' size --policy tlsf t.csv
    assert_refused 'size has no flag --heap-size' size --heap-size 1K t.csv
}

@test "size and compare say that they leave out the calls that got NULL" {
    printf '%s\n' op,size,address malloc,100,0x1000 malloc,5000,0x0 >t.csv
    assert_equal "$(figure '[.heap_size, .failed]' size t.csv)" '[100,1]'
    assert_contains "$(heaptrace size t.csv)" 'leaves out 1 call that got NULL'
    assert_contains "$(heaptrace compare t.csv)" 'leaves out 1 call that got NULL'
}

@test "size counts each allocator's control structures to the byte, and names its setting" {
    printf '%s\n' op,size,address malloc,1000,1 >t.csv
    local policy expected keys='[.heap_size, .requested_bytes, .header_bytes, .control_bytes, .fragmentation_bytes]'
    while read -r policy expected; do
        assert_equal "$policy $(figure "$keys" size --policy "$policy" --word 4 t.csv)" "$policy $expected"
    done <<'END'
heap4 [1016,1000,8,8,0]
heap4-10.5 [1024,1000,16,8,0]
esp-idf [1340,1000,28,312,0]
esp-idf-5.3 [1340,1000,4,312,24]
newlib-nano [1008,1000,8,0,0]
zephyr [1060,1000,8,52,0]
END
    assert_contains "$(heaptrace size --policy heap4-10.5 t.csv)" 'The setting to change is configTOTAL_HEAP_SIZE.'
    assert_equal "$(figure .setting size t.csv)" null
}

@test "the steady size is the first after the last that fails, and its parts add up" {
    local policy least steady last parts size
    for policy in next esp-idf; do
        random_table 300 "$([[ $policy == next ]] && echo 40 || echo 400)"
        read -r least steady last parts < <(figure '[.heap_size, .steady_size, .larger_failures[-1] + .step,
            .requested_bytes + .header_bytes + .control_bytes + .fragmentation_bytes] | join(" ")' size --policy $policy t.csv 2>/dev/null)
        ((least < steady))
        assert_equal "$policy $last $parts" "$policy $steady $steady"
        for size in "$steady" $((steady + 8)) $((steady + 400)); do
            assert_equal "$(figure .failures replay --policy $policy --heap-size "$size" t.csv)" 0
        done
    done
    assert_contains "$(heaptrace size --policy esp-idf t.csv 2>&1)" "The bare minimum is $least bytes"
}

@test "size serves several traces, each from an empty heap, and tells the caveats of each" {
    printf '%s\n' op,size,address malloc,100,1 >small.csv
    printf '%s\n' event,op,size,address 1,malloc,300,1 3,free,,9 >large.csv
    assert_equal "$(figure '[.heap_size, .complete, [.traces[] | .path, .peak_bytes], [.caveats[].kind]]' \
        size --policy heap4 --word 4 small.csv large.csv 2>/dev/null)" \
        '[320,false,["small.csv",100,"large.csv",300],["incomplete","unknown_frees"]]'
    run -0 heaptrace size --policy heap4 --word 4 small.csv large.csv
    assert_contains "$output" 'event 1 of large.csv fails'
    assert_contains "$output" '--heap-size 312 --word 4 large.csv'
    assert_refused 'absent: cannot open it' size small.csv absent
}

@test "--word without an allocator says that no overhead is modelled, and an answer beyond 32 bits is refused" {
    printf '%s\n' op,size,address malloc,$((3 << 30)),1 >t.csv
    assert_contains "$(heaptrace size --word 4 t.csv 2>&1)" 'no overhead is modelled'
    assert_contains "$(heaptrace run --word 4 -o t.htr true 2>&1)" 'no overhead is modelled'
    assert_equal "$(figure '[.caveats[].kind]' replay --word 4 t.csv)" '["no_overhead"]'
    assert_equal "$(figure '[.heap_size, .largest_tried < 4294967296, .caveats]' size --policy heap4 --word 4 t.csv)" \
        "[$(((3 << 30) + 16)),true,[]]"
    echo malloc,$((1 << 30)),2 >>t.csv
    assert_refused 'event 2 fits no heap that a 32-bit target can address' size --word 4 t.csv
    assert_refused 'event 2 fits no heap that a 32-bit target can address' size --policy zephyr t.csv
}

@test "size gives the sample logs their right answers, or refuses them" {
    local logs=$FIXTURES/logs name
    for name in guide-timestamps guide-prompt; do
        assert_equal "$(figure .heap_size size --policy heap4 --word 4 "$logs/$name.log")" 1632
    done
    assert_equal "$(figure '[.heap_size, .caveats[].kind]' size --policy heap4 --word 8 "$logs/trace-malloc-hook.csv")" \
        '[10968,"block_sizes"]'
    assert_equal "$(figure .heap_size size --policy heap4 --word 8 --block-sizes "$logs/trace-malloc-hook.csv")" 8704
    assert_equal "$(figure '[.caveats[].kind]' size --policy heap4 --word 4 "$logs/lost-line.csv")" '["unknown_frees"]'
    assert_refused 'holds no calls' size "$logs/no-rows.csv"
    assert_refused 'holds no calls' check --max-peak 1K "$logs/no-rows.csv"
    assert_refused 'only the blocks that were still live' size "$logs/esp-idf-dump.log"
}

@test "replay says why an allocator passes over a hole that is large enough" {
    printf '%s\n' op,size,address malloc,100,1 free,,1 malloc,150,2 >t.csv
    assert_contains "$(heaptrace replay --policy newlib-nano-3 --heap-size 200 t.csv)" 'it does not join a hole'
    assert_equal "$(figure .failures replay --policy newlib-nano --heap-size 200 t.csv)" 0
}

@test "each firmware allocator works in the live mirror, under --enforce and on the page" {
    build_program recording/exhaust
    local policy
    for policy in heap4-10.5 esp-idf esp-idf-5.3 newlib-nano newlib-nano-3 zephyr; do
        heaptrace run --print none --enforce --policy $policy --heap-size 64K -o t.htr ./exhaust >/dev/null
        heaptrace replay --verify t.htr
        assert_equal "$(figure '[.policy, .failures]' replay t.htr)" "[\"$policy\",0]"
        assert_equal "$(figure '.failed > 0 and .peak_bytes > 50000 and .peak_bytes < 65536' report t.htr)" true
        assert_contains "$(heaptrace report --html - t.htr)" "$policy, 64.0 KiB, 32-bit"
    done
}
