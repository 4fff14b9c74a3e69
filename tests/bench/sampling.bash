# shellcheck shell=bash disable=SC2016
# The parts "sampling", "instructions" and "days" of tests/bench/run, which lends its functions.
PAIRS=${PAIRS:-15}
SAMPLED=(heaptrace "${RUN[@]}" --sample 512K)
SAMPLED_BARE=(env HEAPTRACE_SAMPLE=512K HEAPTRACE_OUTPUT=trace.htr)
JEMALLOC=libjemalloc.so.2
PROFILER=(env 'MALLOC_CONF=prof:true,lg_prof_sample:19' "LD_PRELOAD=$JEMALLOC")

has_jemalloc_profiler() {
    "${PROFILER[@]}" MALLOC_CONF=stats_print:true jq -n 1 2>&1 | grep 'config.prof: true' >/dev/null
}

# sample_form NAME FORM
sample_form() {
    case $2 in
    plain) set -- "$1-$2" env ;;
    sampled) set -- "$1-$2" "${SAMPLED[@]}" ;;
    sampled-bare) set -- "$1-$2" "${SAMPLED_BARE[@]}" "LD_PRELOAD=$BUILD/libheaptrace.so" ;;
    jemalloc) set -- "$1-$2" env "LD_PRELOAD=$JEMALLOC" ;;
    jemalloc-profiled) set -- "$1-$2" "${PROFILER[@]}" ;;
    jemalloc-sampled) set -- "$1-$2" "${SAMPLED_BARE[@]}" "LD_PRELOAD=$BUILD/libheaptrace.so $JEMALLOC" ;;
    esac
    sample_recorder "$@"
}

# sample_pairs NAME FORM...: neighbours in time are compared, and every other round runs backwards.
sample_pairs() {
    local round at forms=("${@:2}")
    for ((round = 0; round < PAIRS; round++)); do
        for ((at = 0; at < ${#forms[@]}; at++)); do
            sample_form "$1" "${forms[round % 2 ? ${#forms[@]} - 1 - at : at]}"
        done
    done
}

# paired NAME BASE FORM: the median of the rounds' ratios of wall time.
paired() {
    paste -d ' ' "$1-$2.series" "$1-$3.series" | awk '{ print $4 / $1 }' >ratios.series
    median ratios 1
}

# with_mean FILE: adds a row with the geometric mean of each column of percentages, taken of the ratios behind them.
with_mean() {
    awk -F '|' '{ print; for (i = 3; i < NF; i++) if ($i ~ /%/) logs[i] += log(1 + $i / 100); columns = NF }
        END {
            printf "| geometric mean "
            for (i = 3; i < columns; i++) printf (i in logs) ? "| **%+.2f%%** " : "| ", 100 * (exp(logs[i] / NR) - 1)
            print "|"
        }' "$1" >"$1-mean"
}

sampling() {
    local name round ours theirs
    for name in "${REAL_WORKLOADS[@]}"; do
        echo "sampling $name" >&2
        workload "$name" "${DIVISOR:-1}"
        sample_pairs "$name" sampled plain sampled-bare
        for ((round = 0; round < 3; round++)); do
            rm -f ./*.zst
            sample_recorder "$name-peer" heaptrack -r -o raw
        done
        ours=$(paired "$name" plain sampled)
        row '%s | %.2f | %+.1f%% | %+.1f%% | %.3f' "\"$name\"" "$(wall "$name-plain")" "100 * ($ours - 1)" \
            "100 * ($(paired "$name" plain sampled-bare) - 1)" \
            "($ours - 1) / ($(wall "$name-peer") / $(wall "$name-plain") - 1)" >>sampled
        has_jemalloc_profiler || continue
        sample_pairs "$name" jemalloc-profiled jemalloc jemalloc-sampled
        theirs=$(paired "$name" jemalloc jemalloc-profiled) ours=$(paired "$name" jemalloc jemalloc-sampled)
        row '%s | %+.1f%% | %+.1f%% | %.3f' "\"$name\"" "100 * ($theirs - 1)" "100 * ($ours - 1)" "$ours / $theirs" >>beside
    done
    with_mean sampled
    table "Sampling at 512K, $PAIRS pairs | native (s) | added by \`run\` | by the bare form | \`run\`'s against \`heaptrack -r\`'s" sampled-mean
    [[ -e beside ]] || { echo "No $JEMALLOC with a profiler is installed, so its table is missing." && return; }
    with_mean beside
    table 'Over jemalloc | added by its profiler | by the bare form | ratio of the times' beside-mean
}

# count_instructions ENV...: of the workload, in the program's own process.
count_instructions() {
    rm -f ./*.htr ./*.old
    valgrind -q --tool=cachegrind --cache-sim=no --cachegrind-out-file=counts --trace-children=yes \
        "$@" "${WORKLOAD[@]}" >/dev/null 2>&1 </dev/null
    sed -n 's/^summary: //p' counts
}

instructions() {
    command -v valgrind >/dev/null || { echo "Counting instructions needs valgrind." && return; }
    local name plain jemalloc cells
    for name in "${REAL_WORKLOADS[@]}"; do
        echo "counting $name" >&2
        workload "$name" "${DIVISOR:-1}"
        plain=$(count_instructions env)
        cells=("100 * ($(count_instructions "${SAMPLED_BARE[@]}" "LD_PRELOAD=$BUILD/libheaptrace.so") / $plain - 1)")
        if has_jemalloc_profiler; then
            jemalloc=$(count_instructions env "LD_PRELOAD=$JEMALLOC")
            cells+=("100 * ($(count_instructions "${PROFILER[@]}") / $jemalloc - 1)"
                "100 * ($(count_instructions "${SAMPLED_BARE[@]}" "LD_PRELOAD=$BUILD/libheaptrace.so $JEMALLOC") / $jemalloc - 1)")
        fi
        row "%s | %.2f$(printf ' | %%+.2f%%%%%.0s' "${cells[@]}")" "\"$name\"" "$plain / 1e9" "${cells[@]}" >>counted
    done
    with_mean counted
    table "Instructions at 512K | native (billions) | added by the bare form | over jemalloc: by its profiler | by the bare form" counted-mean
}

# A leaking server, recorded both ways at once. SERVER names another source file.
days() {
    local seconds=${SERVER_SECONDS:-60}
    g++ -std=c++17 -g -O2 -pthread "${SERVER:-$here/../programs/leaks/server.cpp}" -o server
    timeout "$seconds" heaptrace run --print none -o exact.htr ./server >/dev/null &
    timeout "$seconds" heaptrace run --print none --sample 512K -o sampled.htr ./server >/dev/null || true
    wait
    row '%d s | %.1f | %.1f | 1/%.0f' "$seconds" "$(wc -c <exact.htr) / 1e6" "$(wc -c <sampled.htr) / 1e3" \
        "$(wc -c <exact.htr) / $(wc -c <sampled.htr)" >lasting
    table "A server's trace | exact (MB) | at 512K (kB) | ratio" lasting
}
