#!/usr/bin/env bats
# Consoles as they were saved.
# shellcheck disable=SC2154
load ../helpers/common
load ../helpers/logs

TOTALS='[.complete, .peak_bytes, .live_bytes]'

# log LINE...: writes ./t.log.
log() {
    printf '%s\n' "$@" >t.log
}

totals() {
    figure "$TOTALS" report "$@" 2>/dev/null
}

# offered_flags FILE: the flags that the refusal of FILE offers, as a shell would read them, in `flags`.
offered_flags() {
    assert_refused 'check these flags against the log' report "$1"
    eval "flags=(${stderr##*give them:})"
}

# heap4_size ARGUMENT...: the answer for FreeRTOS on a 32-bit target, and its caveats but for the log's shape.
heap4_size() {
    figure '[.heap_size, (.caveats[].kind | select(. != "log_shape"))]' size --policy heap4 --word 4 "$@" 2>/dev/null
}

@test "every sample log gives the totals listed beside it" {
    local name peak live checked=0
    while read -r name peak live _; do
        assert_equal "$name $(totals "$LOGS/$name")" "$name [true,$peak,$live]"
        checked=$((checked + 1))
    done < <(grep '^| `' "$LOGS/README.md" | tr -d '|`')
    assert_equal "$checked" 12
}

@test "seeded logs of the known shapes, amid noise and prefixes, give the calls of the clean table" {
    local seed
    for seed in $(seq "$(rounds 1 5)"); do
        same_as_table "$seed" '#m:@A;@C-@S' '#f:0x0;@C-@A' '#r:@A;@C-@O;@S' '#c:@A;@C-@N;@E'
        same_as_table "$seed" heap:malloc,@S,@A,@T heap:free,,@A, heap:realloc,@S,@A,@O,@T heap:calloc,@S,@A
        same_as_table "$seed" 'Memory allocated at @A, size @S' 'Memory freed at @A, size @S'
        same_as_table "$seed" 'HEAP: Allocated @S bytes @ @A from task "@T" on core 0 by:' \
            'HEAP: Freed bytes @ @A from task "@T" on core 0 by:'
        same_as_table "$seed" '--7-- malloc(@S) = @A' '--7-- free(@A)' '--7-- realloc(@O,@S) = @A' '--7-- calloc(@N,@E) = @A'
        same_as_table "$seed" 'app->malloc(@S)   = @A' 'app->free(@A)  = <void>' 'app->realloc(@O, @S) = @A' \
            'app->calloc(@N, @E) = @A'
        HEADER=op,size,address,old_address same_as_table "$seed" malloc,@S,@A, free,,@A, realloc,@S,@A,@O
        HEADER='address;size;op' same_as_table "$seed" '@B;@S;pvPortMalloc' '@B;;vPortFree'
    done
}

# bats test_tags=heavy
@test "seeded logs that plainly have an operation, an address and a size, in any order, are read too" {
    local malloc free realloc calloc seed=0
    while IFS='|' read -r malloc free realloc calloc; do
        same_as_table $((++seed)) "$malloc" "$free" "$realloc" "$calloc"
    done <<'END'
malloc(@S) = @A|free(@A)|realloc(@O, @S) = @A|calloc(@N, @E) = @A
@A = pvPortMalloc(@S)|vPortFree(@A)
=malloc= @A, @S|= free = @A, @S
@B @S malloc|@B @S free
@S @A alloc|@A free
@A alloc @S|@A dealloc
@S malloc @A|@S free @A
MALLOC @A @S|FREE @A|REALLOC @O @A @S
malloc,@S,@A,|free,,@A,|realloc,@S,@A,@O
malloc:@S:@B|free:@B
Allocated @S bytes at @A, 5000 bytes free|Freed @A|Reallocated from @O to @A, @S bytes
@S bytes allocated at @A|block at @A released
alloc ptr=@A size=@S task=@T caller=@C|free ptr=@A task=@T|realloc old=@O new=@A size=@S
{"size": @S, "ptr": "@A", "op": "alloc"}|{"ptr": "@A", "op": "free"}
malloc @T @S @A|free @T @A
traceMALLOC @A size 0x@X|traceFREE @A size 0x@X
malloc @SB @ @A|free @ @A
sys_heap_alloc(0x20000100, @S) = @A|sys_heap_free(0x20000100, @A)
alloc: k_malloc @S 0x@A|alloc: k_free 0x@A
malloc(@S) = @A, free heap size: 58992|free(@A), free heap size: 58992
malloc(@S) = @A, total allocated 7000 bytes|free(@A)
pvPortMalloc(@S) = @A [7000 bytes in use]|vPortFree(@A)
malloc(@S) = @A n=2|free(@A) n=1
malloc @S -> @A, largest block 7000 bytes|free @A
heap_caps_malloc(@S, 0x8) = @A|free(@A)|heap_caps_realloc(@O, @S, 0x8) = @A|heap_caps_calloc(@N, @E, 0x8) = @A
malloc size=@S ptr=@A|free ptr=@A|realloc old=@O size=7 new=@A new_size=@S|calloc nelem=@N size=@E ptr=@A
malloc @S bytes at @A|free @A|realloc @O from 7 to @S bytes at @A|calloc @N elements of @E bytes at @A
malloc @S bytes at @A|free @B||calloc @N x @E bytes at @A
END
}

@test "an ambiguous log is refused with a line and the flags to try, and those read it" {
    local name flags
    for name in plus-minus size-first hex-sizes; do
        offered_flags "$LOGS/$name.log"
        assert_equal "$name $(totals "${flags[@]}" "$LOGS/$name.log")" "$name [true,1416,136]"
    done
    assert_refused 'plus-minus.log:1: cannot tell which operation this is: "+ 0x20000410 32"' size "$LOGS/plus-minus.log"
}

@test "nothing is guessed: not a sign, a base, nor which of two numbers is meant" {
    local cause malloc free flags
    HEADER=op,size,address seeded_log 3 100 0 malloc,@S,@A free,,@A >clean.csv
    while IFS='|' read -r cause malloc free; do
        seeded_log 3 100 1 "$malloc" "$free" >t.log
        offered_flags t.log
        assert_contains "$stderr" "cannot tell $cause"
        diff <(calls_of clean.csv) <(calls_of "${flags[@]}" t.log)
    done <<'END'
which operation this is|m,@S,@B|f,@B
which operation this is|@A @S A|@A F
which operation this is|it's_got @A @S|put @A
whether the sizes are hex|malloc @A @X|free @A
which number is the size|malloc @A @S 7|free @A
which number is the address|malloc @A @S @C|free @A @C
which number is the size|heap_alloc(0, @S) = @A|heap_free(0, @A)
which number is the size|pbuf_alloc(54, @S, 640) = @A|pbuf_free(@A)
which number is the size|malloc(42): @S -> @A|free(60): @A
which number is the size|malloc #3: @S -> @A|free #3: @A
which number is the size|pool_alloc(@S) = @A n=2|pool_free(@A)
which number is the size|malloc(42) = @A size=@S|free(@A)
which number is the size|malloc @S -> @A (block size 7000)|free @A
which number is the size|malloc @A @S, 7000 bytes outstanding|free @A
which operation this is|alloc @S bytes at @A|free_block @A
which operation this is|pvPortMalloc(@S) = @A|vPortFreeAligned(@A)
which operation this is|heap:malloc,@S,@A|Releasing @A
which operation this is|alloc: + @S bytes at @A|alloc: - @S bytes at @A
END
    seeded_log 3 100 0 '@S malloc @A 1' 'free @A' >t.log
    assert_refused 'cannot tell whether the first number is the size' report t.log
    log 'malloc 0x20000000 100' 'malloc 0x20000108 200' 'malloc 0x20000310 400' 'malloc 0x20000718 80'
    assert_refused 'cannot tell whether the sizes are hex' report t.log
    log '100 malloc 0x20000000' '250 malloc 0x20000108' '300 malloc 0x20000310' '420 malloc 0x20000718'
    assert_refused 'cannot tell whether the first number is the size' report t.log
}

@test "a number that a calloc or a realloc leaves over is a doubt, and the flags read it rightly" {
    local line flags
    for line in 'calloc blocks=1000 size=4 ptr=0x20000480' 'calloc 1000 items 4 bytes at 0x20000480' \
        'calloc 4 bytes times 1000 at 0x20000480' \
        'realloc 0x20000410 100 -> 0x20000480 4000' 'realloc 0x20000410 (100 bytes) -> 0x20000480 (4000 bytes)'; do
        log 'malloc(100) = 0x20000410' 'malloc(8) = 0x20000400' 'free(0x20000400)' "$line"
        offered_flags t.log
        assert_equal "$line $(heap4_size "${flags[@]}" t.log)" "$line [4128]"
    done
}

@test "an aligned allocator of unknown signature is refused" {
    log 'my_aligned_alloc(1024, 32) = 0x20000400'
    assert_refused 'cannot tell which number is the size' report t.log
}

@test "sizes that are always 0 are refused" {
    log 'malloc(0) = 0x20000410' 'malloc(0) = 0x20000800'
    assert_refused 'this one is always 0' report t.log
    log heap:malloc,0,0x20000410 heap:malloc,0,0x20000800
    assert_refused 'every size in it was read as 0' size t.log
}

@test "hex sizes show by their gaps in a known shape too" {
    local flags
    log heap:malloc,400,0x20000410 heap:malloc,200,0x20000818 heap:malloc,100,0x20000a20 heap:malloc,800,0x20000b28
    offered_flags t.log
    assert_contains "$stderr" 'cannot tell whether the sizes are hex'
    assert_equal "$(totals "${flags[@]}" t.log)" '[true,3840,3840]'
}

@test "a log whose frees were not understood is not sized" {
    local flags
    log 'alloc 1000 bytes at 0x20000410' 'put 0x20000410' 'alloc 900 bytes at 0x20000410'
    offered_flags t.log
    assert_contains "$stderr" 't.log:2: cannot tell which operation this is: "put 0x20000410"'
    assert_equal "$(totals "${flags[@]}" t.log)" '[true,1000,900]'
    printf 'alloc 8 bytes at 0x20000800\nfree 0x20000800\n' | cat t.log - t.log t.log >both.log
    assert_refused "--pattern 'free=put {address}'" size both.log
    log 'alloc 1000 bytes at 0x20000410' 'free 1000 bytes' 'alloc 900 bytes at 0x20000410'
    assert_refused 'its addresses are used again, but no line was read as a free' size t.log
}

@test "size says when the blocks seem to lie in several heaps" {
    log heap:malloc,100,0x3ffb0010 heap:malloc,200000,0x3f800010 heap:malloc,100,0x3ffb0080
    assert_contains "$(told size t.log)" 'far apart (0x3f800010 to 0x3f830d50, 0x3ffb0010 to 0x3ffb00e4)'
    log heap:malloc,100,0x20000410 heap:malloc,5000,0x00100010
    assert_equal "$(heap4_size t.log)" '[5128,"several_heaps"]'
    log heap:malloc,100,0x20000410 heap:malloc,50000,0x20030000
    assert_equal "$(heap4_size t.log)" '[50128]'
}

@test "a line that tells of a failed allocation is not passed over in silence" {
    log 'malloc(100) = 0x20000410' 'wifi: connect failed' 'malloc failed: 8192 bytes'
    assert_contains "$(told size t.log)" '1 line tells of a failed allocation, which no figure counts, first line 3'
}

@test "a pattern gives threads, times, callers, hex sizes and reallocs" {
    log '12.5 <Tmr Svc> get 1F @ 100 x7 net.c(42)' 'other' '20 <main> grow 100>200 to 64' '31 <main> put 200'
    assert_equal "$(figure '.calls[] | [.time_ms, .thread, .op, .size, .address, .old_address, .stack]' dump t.log \
        --pattern 'malloc={time_ms} <{thread}> get {size:x} @ {address} {} {caller}' \
        --pattern 'realloc={time_ms} <{thread}> grow {old_address}>{address} to {size}' \
        --pattern 'free={time_ms} <{thread}> put {address}' 2>/dev/null)" \
        '[12,0,"malloc",31,"0x64",null,"net.c(42)"]
[20,1,"realloc",64,"0xc8","0x64",null]
[31,1,"free",null,"0xc8",null,null]'
}

@test "every command that reads a log takes patterns, and passes them on to the one that it suggests" {
    local command patterns=(--pattern 'malloc=+ {address} {size}' --pattern 'free=- {address}')
    cp "$LOGS/plus-minus.log" t.log
    for command in report dump replay compare size frag 'check --max-peak 2K' 'export --format folded' 'diff t.log'; do
        # shellcheck disable=SC2086
        run -0 heaptrace $command "${patterns[@]}" t.log
        [[ $output != *Next:* ]] || assert_contains "$output" "--pattern 'free=- {address}' t.log"
    done
}

@test "a pattern that is wrong, or matches nothing, says why" {
    local pattern cause
    log '+ 0x10 8'
    while IFS='|' read -r pattern cause; do
        assert_refused "$cause" report --pattern "$pattern" t.log
    done <<'END'
+ {address} {size}|it does not start with malloc=
malloc=+ {adress} {size}|{adress} is not a field
malloc=+ {address}|a malloc needs either {size} or {size:x}
malloc=+ {address}{size}|nothing stands between two of its fields
malloc={address} {address} {size}|it has {address} twice
realloc=+ {address} {size}|a realloc needs {old_address}
malloc={old_address} {address} {size}|only a realloc has {old_address}
malloc=* {address} {size}|t.log: no line in its first MiB matches
END
    record "$(type -P true)"
    assert_refused '--pattern is for a device' report --pattern 'malloc={address} {size}' trace.htr
}

@test "what was understood is told: the shape, a line as it was read, and the lines passed over" {
    run -0 told size "$LOGS/mbed.log"
    assert_contains "$output" 'read as Mbed OS memory tracing: line 1, "#m:0x20000410;0x51c0-32", is a malloc of 32 bytes at 0x20000410; 3 other lines were passed over'
    assert_contains "$(told report "$LOGS/op-last.log")" "'malloc={address} {size} malloc', 'free={address} {} free'"
    log 'malloc(8) = 0x20000410' 'calloc(10, 4) = 0x20000480' 'free(0x20000410)'
    assert_contains "$(told report t.log)" 'line 2, "calloc(10, 4) = 0x20000480", is a calloc of 40 bytes at 0x20000480; line 3, "free(0x20000410)", is a free'
}

@test "a garbled call line is counted, and makes the log incomplete" {
    local good=('malloc(32) = 0x20000410' 'malloc(40) = 0x20000440' 'free(0x20000440)' 'malloc(8) = 0x20000440') line
    for line in 'malloc(3' 'malloc(3#2) = 0x20000500' 'malloc(32) = 0x2000wifi: up' 'malloc(32) = 0x2000' 'oc(32) = 0x20000500' \
        'free(0x200004' 'free(wifi: up' 'fre(0x20000410)' 'upfree(0x20000410)' $'malloc(32) = 0x2000\xff500' 'malloc(32) = 0x2000_0500' 'free 0x20000480 x'; do
        log "${good[@]}" "$line" 'malloc(1) = 0x20000600' "$line"
        assert_equal "$line $(totals t.log)" "$line [false,72,41]"
        assert_contains "$(told report t.log)" '2 garbled call lines were not read, the first being line 5'
    done
    printf 'heap:malloc,32,0x20000410\nheap:malloc,3\0002,0x20000440\nheap:malloc,6heap:free,,0x20000410,\n' >t.log
    assert_equal "$(totals t.log)" '[false,32,0]'
    log 'I (1) a: op,size,address' 'I (2) a: malloc,32,0x20000410' 'I (3) a: malloc,3x2,0x20000440' 'I (4) a: mallo,8,0x20000480'
    assert_contains "$(told report t.log)" '2 garbled call lines were not read, the first being line 3'
}

@test "a second allocation function is read in any layout, and however rare it is" {
    local line flags
    for line in 'heap_caps_malloc(2000, 0x8) = 0x20000800' 'aligned_alloc(32, 2000) = 0x20000800' \
        'operator new: 2000 bytes at 0x20000800' 'pvPortMalloc(2000) = 0x24000100' 'lv_mem_alloc: 2000 bytes at 0x20000800'; do
        log 'malloc(8) = 0x2000'{1,2,3,4}400 "$line"
        assert_equal "$line $(totals t.log)" "$line [true,2032,2032]"
    done
    log 'malloc(8) = 0x2000'{1,2,3,4}400 'Allocated 2000 bytes at 0x20000800' 'free(0x20000800)'
    assert_equal "$(totals t.log)" '[true,2032,32]'
    log 'malloc(8) = 0x2000'{1,2,3,4}400 'pvPortMallocStack(2000) = 0x24000100'
    offered_flags t.log
    assert_equal "$(totals "${flags[@]}" t.log)" '[true,2032,2032]'
}

@test "a line that may be a call or prose is asked about, and one that is not read is never just passed over" {
    local flags
    log 'malloc(8) = 0x2000'{1,2,3,4}400 'new packet at 0x2400'{1,2,3}'600, len 64'
    offered_flags t.log
    assert_contains "$stderr" "(if so, add --pattern 'malloc=new packet at {address}, len {size}')"
    assert_equal "$(totals "${flags[@]}" t.log)" '[true,32,32]'
    log 'malloc(8) = 0x2000'{1,2,3,4}400 'malloc 8192 bytes at 0x24000100'
    assert_equal "$(totals t.log)" '[false,32,32]'
    log heap:malloc,8,0x2000{1,2,3,4,5,6,7,8}400 'pvPortMalloc(8192) = 0x24000100'
    assert_equal "$(totals t.log)" '[false,64,64]'
}

@test "two calls whose line ending was lost are both read" {
    log 'malloc(32) = 0x20000410' 'free(0x20000410)[10:15:07.1] malloc(8) = 0x20000410'
    assert_equal "$(totals t.log)" '[true,32,8]'
}

@test "encodings, line endings and colours that a monitor spelled out do not matter" {
    needs iconv
    local change
    for change in 'iconv -t UTF-16' "tr -d '\\n'" "sed 's/ /\\xc2\\xa0/g'" "sed 's/\\x1b/␛/g'" "tr -d '\\033'" 'cat -v'; do
        bash -c "$change" <"$LOGS/calls-on-a-terminal.log" >t.log
        assert_equal "$change $(totals t.log)" "$change [true,1416,136]"
    done
}

@test "a free that was lost shows when its address is used again" {
    log 'malloc(8) = 0x20000400' 'malloc(32) = 0x20000410' 'malloc(16) = 0x20000410'
    assert_equal "$(totals t.log)" '[false,40,24]'
    assert_contains "$(told report t.log)" '1 call returns an address that is still live, first in line 3'
}

@test "a reset is noticed, by a boot message, a header or the calls starting over, and frees what was live" {
    local name
    for name in zephyr mbed table-timestamps op-last; do
        cat "$LOGS/$name.log"{,,} >t.log
        assert_equal "$name $(totals t.log)" "$name [true,1416,136]"
        assert_contains "$(told report t.log)" "starts again 2 times, first at line $(($(wc -l <"$LOGS/$name.log") + 1))"
    done
    log 'rst:0x1 (POWERON_RESET),boot:0x13' 'malloc(90) = 0x3ffb0000' 'rst:0xc (SW_CPU_RESET),boot:0x13' 'malloc(20) = 0x3ffb1000' 'rst:0xc'
    assert_equal "$(totals t.log)" '[true,90,20]'
    for name in 'dma: ch=1 burst:0x10' 'list first:0x20000410,boot:0x1' 'gpio rst:0x4' 'first cause: boot mode: 3' \
        'ota: writing the 2nd stage bootloader'; do
        log heap:malloc,4000,0x20000410 "$name" heap:malloc,4000,0x200013b8
        assert_equal "$name $(totals t.log)" "$name [true,8000,8000]"
    done
}

@test "Zephyr's resize in place, which is told as a new block and then a free, is one realloc" {
    log 'Memory allocated at 0x20000410, size 32' 'Memory allocated at 0x20000410, size 64' 'Memory freed at 0x20000410, size 32'
    assert_equal "$(figure '[.complete, .reallocations, .live_bytes]' report t.log 2>/dev/null)" '[true,1,64]'
}

@test "ESP-IDF's dump shows what is live by caller, and only the last dump counts" {
    assert_equal "$(figure '[.sites[] | [.live_bytes, .stack[].function]]' report "$LOGS/esp-idf-dump.log" 2>/dev/null)" \
        '[[120,"0x42007a10","0x42007b34"],[16,"0x42007c50","0x42007b34"]]'
    { cat "$LOGS/esp-idf-dump.log" && printf '%s\n' '3 allocations trace (100 entry buffer)' \
        '32 bytes (@ 0x3ffaf214) allocated CPU 0 ccount 0x2e9b7384 caller 0x400d276d:0x400d27c1' 'freed by 0x400d2776:0x400d27c1' \
        '8 bytes (@ 0x3ffaf214,    PSRAM) allocated CPU 0 ccount 0x2e9b79c0 caller 0x400d2776:' '0x400d2776: leak at blink.c:29' \
        '8 bytes alive in trace (1/2 allocations)'; } >t.log
    assert_equal "$(totals t.log)" '[true,8,8]'
    head -n -1 t.log >cut.log
    assert_equal "$(totals cut.log)" '[false,8,8]'
    echo '(NB: Buffer has overflowed, so trace data is incomplete.)' >>t.log
    assert_contains "$(told report t.log)" "the device's buffer of records overflowed"
}

@test "the report that ends ESP-IDF's events does not allocate the leaked blocks again" {
    local leak='[0.002] HEAP: Allocated 8 bytes @ 0x3ffaff6c from task "Tmr Svc" on core 0 by: /src/main.c:85'
    log "$leak" '=============== HEAP TRACE REPORT ===============' "$leak"
    assert_equal "$(figure '[.complete, .allocations, .threads[0].name, .sites[0].stack[0].function]' report t.log 2>/dev/null)" \
        '[true,1,"Tmr Svc","/src/main.c:85"]'
}

@test "what valgrind and ltrace print for a real program gives that program's totals" {
    needs valgrind ltrace
    build_program inputs/logged
    local keys='[.complete, .allocations, .reallocations, .frees, .failed, .peak_bytes, .live_bytes]' flags
    valgrind -q --trace-malloc=yes --log-file=t.log ./logged || skip "valgrind cannot run programs here"
    assert_equal "$(figure "$keys" report t.log 2>/dev/null)" '[true,4,1,3,1,5132,5]'
    for flags in '-f -i -tt' '-x malloc+calloc+realloc+free+aligned_alloc'; do
        # shellcheck disable=SC2086
        ltrace $flags -o t.log ./logged || skip "ltrace cannot trace programs here"
        assert_equal "$(figure "$keys" report t.log 2>/dev/null)" '[true,4,1,3,1,5132,5]'
    done
}

@test "ltrace's unfinished calls are joined by thread, and its strings are not calls" {
    log '[pid 1] malloc(10 <unfinished ...>' '[pid 2] malloc(20 <unfinished ...>' '[pid 1] <... malloc resumed> ) = 0x1000' \
        '[pid 2] <... malloc resumed> ) = 0x2000' '[pid 2] puts("free(0x1000)") = 13' \
        '[pid 1] operator delete(void*, unsigned long)(0x2000, 20) = 0'
    assert_equal "$(figure '[.complete, (.calls[] | [.thread, .op, .size])]' dump t.log 2>/dev/null)" \
        '[true,[1,"malloc",10],[2,"malloc",20],[1,"free",null]]'
}

@test "valgrind's lines of a second process are left out, and that is told" {
    log '--7-- malloc(10) = 0x4A42040' '--8-- free(0x4A42040)'
    assert_equal "$(totals t.log)" '[false,10,10]'
}

@test "--block-sizes takes the allocator's header off, and refuses sizes that cannot be blocks" {
    log 'malloc 0x20000408 40' 'malloc 0x20000430 16'
    assert_equal "$(totals --block-sizes t.log)" '[true,40,40]'
    assert_equal "$(figure .footprint replay --block-sizes --policy heap4-10.5 --heap-size 1K t.log 2>/dev/null)" 56
    assert_equal "$(figure .footprint replay --block-sizes --header 4 t.log 2>/dev/null)" 56
    local size
    for size in 4 41; do
        log 'malloc 0x20000408 40' "malloc 0x20000430 $size"
        assert_refused "t.log:2: size $size is not that of a padded block" report --block-sizes t.log
    done
}

@test "the hint of --block-sizes names Zephyr, whose smallest block is 8 bytes" {
    log 'Memory allocated at 0x20000424, size 8' 'Memory allocated at 0x2000042c, size 16'
    assert_contains "$(told size --policy zephyr t.log)" "Zephyr's listener since mid 2025 give it; if so, give --block-sizes"
    assert_equal "$(figure .peak_bytes size --policy zephyr --block-sizes t.log 2>/dev/null)" 16
}

# build_firmware TARGET: links ./TARGET.elf, and sets `returned` to the address that its call returns to.
build_firmware() {
    needs clang ld.lld nm
    clang --target="$1" -g -O1 -mno-relax -nostdlib -fuse-ld=lld -Wl,-Ttext=0x400d0000,-e,receive_frame -w \
        "$ROOT/tests/programs/inputs/firmware.c" -o "$1.elf" 2>/dev/null || missing "a clang that builds for $1"
    returned=$((0x$(nm "$1.elf" | awk '/after_the_call/ { print $1 }') & ~1))
}

# site_of ELF ADDRESS: the function and line of a log's only caller.
site_of() {
    printf '#m:0x20000410;0x%x-32\n' "$2" >t.log
    figure '.sites[0].stack[0] | [.function, .line]' report --elf "$1" t.log 2>/dev/null
}

@test "--elf names the callers in ARM, RISC-V and Xtensa firmware" {
    local returned site
    site="[\"receive_frame\",$(grep -n 'the call that is logged' "$ROOT/tests/programs/inputs/firmware.c" | cut -d: -f1)]"
    build_firmware thumbv7m-none-eabi
    assert_equal "$(site_of thumbv7m-none-eabi.elf $((returned | 1)))" "$site"
    build_firmware riscv32-unknown-elf
    assert_equal "$(site_of riscv32-unknown-elf.elf "$returned")" "$site"
    printf 'op,size,address,stack\nmalloc,8,1,0x%x\n' "$returned" >t.csv
    assert_equal "$(figure '.sites[0].stack[0].function' report --elf riscv32-unknown-elf.elf t.csv)" receive_frame
    # No compiler here makes Xtensa code, so this is that file with Xtensa's machine number, and a call8's address.
    cp riscv32-unknown-elf.elf xtensa.elf
    printf '\x5e' | dd of=xtensa.elf bs=1 seek=18 conv=notrunc status=none
    assert_equal "$(site_of xtensa.elf $((returned + 0x40000000)))" "$site"
    assert_equal "$(site_of xtensa.elf 0x1234)" '["0x1234",null]'
    assert_contains "$(told report --elf xtensa.elf t.log)" '1 of its 1 caller addresses lie outside the file'
}

@test "--elf says when it has nothing to name, or is no ELF file" {
    assert_contains "$(told report --elf "$BUILD/heaptrace" "$LOGS/zephyr.log")" 'no caller addresses for --elf to name'
    assert_refused 'zephyr.log: it is not a linked ELF file' report --elf "$LOGS/zephyr.log" "$LOGS/mbed.log"
    assert_refused 'absent: cannot open it' report --elf absent "$LOGS/mbed.log"
    assert_refused 'which this malloc-lab file lacks' report --elf "$BUILD/heaptrace" "$FIXTURES/inputs/classic.rep"
}

@test "labels stay whole" {
    assert_equal "$(figure '[.sites[].stack[0].function]' report "$LOGS/labels-with-brackets.csv")" \
        '["net.c(42)","net.c(97)","rx(dma)","queue<msg>"]'
    run -0 heaptrace report "$LOGS/labels-with-brackets.csv"
    assert_contains "$output" 'net.c(97)'
    assert_contains "$output" 'queue<msg>'
    log 'heap:malloc,8,0x20000410,rx path (dma), 2nd'
    assert_equal "$(figure '.sites[0].stack[0].function' report t.log 2>/dev/null)" 'rx path (dma), 2nd'
}

@test "labels that a spreadsheet would compute are dumped as text, and read back unchanged" {
    { cat "$LOGS/labels-like-formulas.csv" && printf '%s\n' "malloc,105,0x5000,t,''=1" "malloc,106,0x6000,t,'a"; } >t.csv
    heaptrace dump t.csv >calls.tsv
    assert_equal "$(tail -n +2 calls.tsv | cut -f 10 | paste -sd' ')" "'=SUM(1+1) '+1+1 '-2+3 '@SUM(1) ''=1 'a"
    assert_equal "$(figure '[.calls[].stack] | join(" ")' dump calls.tsv)" "=SUM(1+1) +1+1 -2+3 @SUM(1) '=1 'a"
}

# bats test_tags=heavy
@test "limits apply while a file is unpacked, before it fills the disk" {
    needs gzip
    ulimit -f 70000
    local name
    head -c 16M /dev/zero | tr '\0' x | gzip >line
    head -c 16M /dev/zero | tr '\0' '\n' | gzip >blanks
    yes 'malloc,x,1' | head -c 16M | gzip >rows
    for name in line blanks rows; do
        printf 'op,size,address\nmalloc,8,1\n' | gzip | cat - "$name"{,,,,,,,} >"$name.gz"
    done
    assert_refused 'line.gz:3: the line is longer than the limit of 1 MiB' report line.gz
    assert_refused 'blanks.gz: it unpacks to more than 32 MiB in which there is no call' report blanks.gz
    assert_refused 'rows.gz:3: size "x" is not a number' report rows.gz
}
