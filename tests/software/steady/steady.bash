# shellcheck shell=bash
# Records a real program in every way at once, with and without a planted leak, and judges what `leaks` answers.
# The figures go to $BUILD/steady-load/PROGRAM.tsv. KEEP_TRACES names a folder in which to keep the traces.
load "${BASH_SOURCE[0]%/*}/../../helpers/common"

STEADY=$ROOT/tests/software/steady
# As in leak.c.
PLANTED_KIB_A_SECOND=80
PATH=$PATH:/usr/sbin

teardown() {
    local running
    mapfile -t running < <(jobs -pr)
    ((${#running[@]} == 0)) || { kill "${running[@]}" && wait "${running[@]}"; } || true
}

# prepare PROGRAM: fills $COMMON with what the programs need, since their user may be unable to read the checkout.
prepare() {
    needs jq pgrep /usr/bin/python3
    umask 022
    export COMMON=$PWD/common
    if [[ -n ${KEEP_TRACES:-} ]]; then
        KEEP_TRACES=$(realpath -m "$KEEP_TRACES")
        COMMON=$KEEP_TRACES/.libraries/$1
    fi
    mkdir -p "$COMMON"
    cp "$BUILD/heaptrace" "$LIBRARY" "$STEADY"/{nginx.conf,signals.py} "$COMMON"
    "${CC:-cc}" -D_GNU_SOURCE -g -fno-builtin -shared -fPIC "$STEADY/leak.c" -o "$COMMON/leak.so" -ldl
    if ((EUID == 0)); then
        needs setpriv
        chmod a+x "$BATS_RUN_TMPDIR" "${PWD%/*}" .
        unprivileged test -x "$PWD" -a -x "$COMMON/heaptrace" || skip "the user nobody cannot reach $COMMON"
    fi
}

unprivileged() {
    if ((EUID == 0)); then setpriv --reuid=nobody --regid="$(id -g nobody)" --clear-groups "$@"; else "$@"; fi
}

# record_all PROGRAM: leaves a folder WAY-VARIANT for each recording.
record_all() {
    local folder failed=0
    local -A recorders
    WAYS=(exact sampled)
    if ((EUID == 0)) && [[ $(uname -m) == x86_64 ]]; then
        WAYS+=(attached)
    else
        echo '# not attached to, which takes root and x86-64' >&3
    fi
    for folder in "${WAYS[@]/%/-plain}" "${WAYS[@]/%/-planted}"; do
        mkdir "$folder"
        env -C "$folder" "$STEADY/record" "$1" "${folder%-*}" "${folder#*-}" >"$folder/record.log" 2>&1 3>&- &
        recorders[$folder]=$!
    done
    for folder in "${!recorders[@]}"; do
        wait "${recorders[$folder]}" || { failed=1 && tail "$folder"/{record,server,attach}.log; } || true
    done
    return "$failed"
}

# assert_sound FOLDER: the trace is whole, and holds at least five seconds of the leak if and only if it was planted.
assert_sound() {
    local holds='.live_bytes == 0'
    [[ $1 == *-plain ]] || holds=".live_bytes >= 5 * $PLANTED_KIB_A_SECOND * 1024"
    assert_equal "$1 $(jq -c "[.complete, $holds]" "$1/planted.json")" "$1 [true,true]"
}

# answers FOLDER: prints an object for each of the three.
answers() {
    jq -f "$STEADY/answers.jq" --slurpfile true_growth "$1/true-growth.json" "$1"/{load,pause,exit}.json |
        jq --arg folder "$1" '. + {$folder, planted: ($folder | endswith("planted"))}'
}

# figures PROGRAM WAY: the measured rates are those under the load, after the pause and after the exit.
figures() {
    jq -rs --arg program "$1" --arg way "$2" --arg rate "$PLANTED_KIB_A_SECOND" '
        map(select(.planted)) as $planted | [
            $program, $way, length,
            (map(select(.planted | not).false_findings[]) | length), ($planted | map(.false_findings[]) | length),
            (map(.true_findings) | add), (map(.negligible) | add),
            "\($planted | map(select(.leak_first)) | length)/\($planted | length)", $rate,
            ($planted | map(if .leak_rate then .leak_rate / 1024 | round else "-" end | tostring) | join(","))
        ] | @tsv' "$2.answers"
}

# assert_only_leak_is_found PROGRAM: it tells of every wrong answer, and not only of the first.
assert_only_leak_is_found() {
    local way table=$BUILD/steady-load/$1.tsv
    record_all "$1"
    mkdir -p "${table%/*}"
    echo program way answers false_plain false_planted true negligible leak_first planted_KiB/s measured_KiB/s |
        tr ' ' '\t' >"$table"
    for way in "${WAYS[@]}"; do
        assert_sound "$way-plain"
        assert_sound "$way-planted"
        { answers "$way-plain" && answers "$way-planted"; } >"$way.answers"
        figures "$1" "$way" >>"$table"
    done
    cat "$table" ./*/true-growth.json
    jq -r '"\(.folder), \(.moment): " + (
        (select(.planted and (.leak_first | not)) | "the leak is not named first"),
        (.false_findings | .[:3][], (select(length > 3) | "and \(length - 3) more"))
    )' ./*.answers >wrong
    cat wrong
    [[ ! -s wrong ]]
}
