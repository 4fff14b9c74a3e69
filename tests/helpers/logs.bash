# shellcheck shell=bash disable=SC2034
# Seeded logs of any shape.
LOGS=$FIXTURES/logs

# seeded_log SEED CALLS NOISY MALLOC FREE [REALLOC [CALLOC]]: prints a log, the same with every awk. In the shapes,
# @S is the size, @X the same in hex, @A the address, @B the same without 0x, @O the old address, @N and @E a calloc's
# count and item size, @C a caller and @T a task. With NOISY at 1, there are other lines, and each line has a prefix.
# The calls depend only on the seed and on which shapes are given.
seeded_log() {
    awk -v seed="$1" -v calls="$2" -v noisy="$3" -v malloc="$4" -v free="$5" -v realloc="${6-}" -v calloc="${7-}" '
    function draw(limit) { seed = seed * 16807 % 2147483647; return seed % limit }
    function toss(limit) { other = other * 48271 % 2147483647; return other % limit }
    function prefix(    s, ms) {
        s = int(clock / 1000) % 60; ms = clock % 1000
        if (style == 0) return sprintf("[2026-03-02 10:15:%02d.%03d] ", s, ms)
        if (style == 1) return sprintf("\033[0;32mI (%d) heap: ", clock)
        if (style == 2) return sprintf("[00:00:%02d.%03d,000] \033[0m<inf> app: ", s, ms)
        if (style == 3) return toss(3) ? "" : "\033[1;32muart:~$ \033[m\033[8D\033[J"
        return sprintf("10:15:%02d.%03d -> ", s, ms)
    }
    function say(line) { print noisy ? prefix() line (style == 1 ? "\033[0m" : "") "\r" : line }
    function field(name, size, address, old) {
        if (name == "A" || name == "O") return sprintf("0x%x", name == "A" ? address : old)
        if (name == "B") return sprintf("%x", address)
        if (name == "X") return sprintf("%X", size)
        if (name == "C") return sprintf("0x%x", 134222389 + 16 * (size % 5))
        if (name == "T") return size % 2 ? "wifi" : "main"
        return name == "N" ? 4 : name == "E" ? size / 4 : size
    }
    function call(shape, size, address, old,    line) {
        for (; match(shape, /@[A-Z]/); shape = substr(shape, RSTART + 2))
            line = line substr(shape, 1, RSTART - 1) field(substr(shape, RSTART + 1, 1), size, address, old)
        say(line shape)
    }
    BEGIN {
        other = seed + 1; style = seed % 5; top = 536871952
        count = split("wifi: connected|Free heap: 23412 bytes|free heap size 0x1f000|malloc failed|1200 bytes free|" \
            "heap_init: At 3FFAE6E0 len 00001920 (6 KiB): DRAM|reg 0x40021000 = 0x00000083|sensor 3: 21.5 C, 1013 hPa||" \
            "rx 64 bytes from 192.168.1.7 - ok|say \"free", noise, "|")
        if (ENVIRON["HEADER"]) say(ENVIRON["HEADER"])
        while (calls--) {
            clock += 1 + toss(40)
            if (noisy && toss(3) == 0) say(noise[1 + toss(count)])
            id = draw(40); size = 1 + draw(900); kind = draw(6)
            if (at[id] && (kind || realloc == "")) {
                call(free, sizes[id], at[id]); at[id] = 0
                continue
            }
            if (at[id]) call(realloc, size, top, at[id])
            else if (kind == 0 && calloc != "") call(calloc, size *= 4, top)
            else call(malloc, size, top)
            at[id] = top; sizes[id] = size; top += size + 15 - (size + 15) % 8
        }
    }'
}

# calls_of ARGUMENT...: whether the log is complete, and then each call.
calls_of() {
    figure '.complete, (.calls[] | [.op, .size, .address, .old_address | values] | join(" "))' dump "$@" 2>/dev/null
}

# same_as_table SEED MALLOC FREE [REALLOC [CALLOC]]: a noisy log of that shape gives the calls of the clean table.
same_as_table() {
    local seed=$1
    shift
    HEADER=op,size,address,old_address seeded_log "$seed" 200 0 malloc,@S,@A, free,,@A, \
        "${3:+realloc,@S,@A,@O}" "${4:+calloc,@S,@A,}" >clean.csv
    seeded_log "$seed" 200 1 "$@" >noisy.log
    diff <(calls_of clean.csv) <(calls_of noisy.log) || {
        echo "with seed $seed: $*" >&2
        return 1
    }
}

# told ARGUMENT...: all that heaptrace prints, on either stream.
told() {
    heaptrace "$@" 2>&1
}
