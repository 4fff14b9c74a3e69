# shellcheck shell=bash disable=SC2034
# What the hazard tests share. Their programs are in programs/hazards/.
load "${BASH_SOURCE[0]%/*}/common"

MANY=50000

# tests/run gives each file both forms: "bare" preloads the library, and "run" has the collector.
FORM=${FORM:-bare}

# tracing: sets TRACING to the words that go between env and a program, to trace that into $TRACE (./trace.htr).
tracing() {
    if [[ $FORM == run ]]; then
        TRACING=(heaptrace run --print none -o "${TRACE:-trace.htr}")
    else
        TRACING=(HEAPTRACE_OUTPUT="${TRACE:-trace.htr}" LD_PRELOAD="$LIBRARY${LD_PRELOAD:+:$LD_PRELOAD}")
    fi
}

record() {
    tracing
    env "${TRACING[@]}" "$@"
}

needs_root() {
    { ((EUID == 0)) && chroot / true; } || skip 'only root can do this'
}

needs_library() {
    [[ $("${CC:-cc}" -print-file-name="$1") == /* ]] || missing "$1"
}

is_finished() {
    flock -ns "$1" true
}

# hazard NAME [FLAG...]: builds ./NAME.
hazard() {
    build_program "hazards/$1" "${@:2}"
}

# hazard_library NAME: builds ./libNAME.so, and sets LINK to the flags that link it.
hazard_library() {
    hazard "$1" -shared -fPIC
    mv "$1" "lib$1.so"
    LINK=(-L. "-Wl,--no-as-needed,-rpath,$PWD" "-l$1")
}

# outcome NAME [VARIABLE=VALUE...] PROGRAM...: leaves NAME.out, which ends with the status, and NAME.err.
# It waits for descendants that keep standard output open. A hang ends as status 124.
outcome() {
    (
        ulimit -c 0
        timeout -k 5 60 env "${@:2}" 2>"$1.err" 3>&- && echo 'status 0' >status || echo "status $?" >status
    ) 2>/dev/null | cat - status >"$1.out"
}

# both_ways PROGRAM...: runs it untraced, then into $TRACE (./trace.htr), for the same output and status.
both_ways() {
    outcome untraced "$@"
    # A program that fails its own checks, or hangs, would prove nothing.
    if grep ': failed: ' untraced.err || grep -E '^status 12[4-7]$' untraced.out; then
        return 1
    fi
    tracing
    outcome traced "${TRACING[@]}" "$@"
    diff untraced.out traced.out || {
        cat traced.err
        return 1
    }
}

assert_harmless() {
    both_ways "$@"
    diff untraced.err traced.err
}

# assert_warns_once TEXT PROGRAM...: harmless, but for one line of ours that holds TEXT. If that left no trace,
# run says so too.
assert_warns_once() {
    both_ways "${@:2}"
    assert_equal "$(sed '/left no trace/d; s/:.*//' traced.err)" heaptrace
    assert_contains "$(<traced.err)" "$1"
}

# planted SIZE...: for each, "MADE/ENDED": the calls in $TRACE that made or ended a block of that size.
planted() {
    heaptrace dump "${TRACE:-trace.htr}" 2>/dev/null | awk -F '\t' -v sizes="$*" '
        function end(address) { if (address in live) ended[live[address]]++; delete live[address] }
        $4 == "free" { end($7); next }
        $4 == "realloc" && ($7 != "0x0" || $5 == 0) { end($8) }
        $7 != "0x0" { made[$5]++; live[$7] = $5 }
        END {
            count = split(sizes, size, " ")
            for (i = 1; i <= count; i++) printf "%d/%d%s", made[size[i]], ended[size[i]], i < count ? " " : "\n"
        }'
}

# assert_planted SIZE=COUNT...: exactly that many blocks of each size were made, and ended.
assert_planted() {
    local pair expected=()
    for pair; do
        expected+=("${pair#*=}/${pair#*=}")
    done
    assert_equal "$(planted "${@%=*}")" "${expected[*]}"
}

# summary FILTER: of the report on $TRACE.
summary() {
    needs jq
    figure "$1" report "${TRACE:-trace.htr}" --top 1 --sysroot "$(unpacked_root)" 2>/dev/null
}

# The trace lacks nothing, invents nothing, and replays to what the live mirror saw.
assert_exact() {
    needs jq
    assert_equal "$(summary '[.complete, .unknown_frees, .unrecorded]')" '[true,0,0]'
    heaptrace replay --verify "${TRACE:-trace.htr}" >/dev/null
}

# facts ending|unseen|rss: of $TRACE, as tests/unit/print_facts.c prints them.
facts() {
    unit print_facts "${TRACE:-trace.htr}" "$1" 2>/dev/null
}
