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

@test "under every policy the size serves the trace, and one step less does not" {
    local calls options size step
    for calls in 300 40000; do
        random_table $calls 3000
        for options in first 'best --align 16 --header 8' 'worst --align 8' next 'heap4 --word 4' tlsf; do
            # shellcheck disable=SC2086
            set -- --policy $options t.csv
            read -r size step < <(figure '"\(.heap_size) \(.step)"' size "$@" 2>/dev/null)
            assert_equal "$options $(figure .failures replay --heap-size "$size" "$@")" "$options 0"
            (($(figure .failures replay --heap-size $((size - step)) "$@") > 0))
        done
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
