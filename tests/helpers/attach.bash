# shellcheck shell=bash disable=SC2034,SC2154
# What the tests of attach share. The process under test is $SUBJECT, and its output is in ./said.
load "${BASH_SOURCE[0]%/*}/hazards"

setup() {
    [[ $(uname -m) == x86_64 ]] || skip 'attaching works only on x86-64'
    cd "$BATS_TEST_TMPDIR" || return
    STARTED=()
}

teardown() {
    ((${#STARTED[@]} == 0)) || { kill -KILL "${STARTED[@]}"; wait "${STARTED[@]}"; } 2>/dev/null || true
}

# program NAME [FLAG...]: builds ./NAME.
program() {
    build_program "attach/$1" "${@:2}"
}

# library NAME [FLAG...]: builds ./NAME.so.
library() {
    program "$1" -shared -fPIC "${@:2}" && mv "$1" "$1.so"
}

has_said() {
    (($(grep -cx "$1" said) >= ${2:-1}))
}

# start PROGRAM...: runs it in the background, with a pipe for its input.
start() {
    rm -f orders && mkfifo orders && : >said
    "$@" <orders >>said 3>&- &
    SUBJECT=$! ORDERS=0
    STARTED+=("$SUBJECT")
    exec 7>orders
}

# start_ready PROGRAM...: likewise, and waits for its "ready".
start_ready() {
    start "$@"
    await has_said ready
}

# order LINE: has obedient.cpp do that, and waits until it has.
order() {
    echo "$*" >&7
    await has_said 'done' $((++ORDERS))
}

# answer LINE: likewise, and sets ANSWER to what it printed.
answer() {
    order "$@"
    ANSWER=$(tail -n 2 said | head -n 1)
}

# start_obedient [PREFIX...]
start_obedient() {
    [[ -e obedient ]] || program obedient
    start "$@" ./obedient
    order rest
}

is_recording() {
    grep -q '^heaptrace: recording ' tool.err
}

# attach [FLAG...]: starts the tool in the background as $TOOL, into trace.htr, and waits until it records.
attach() {
    : >tool.err
    "${HEAPTRACE:-heaptrace}" attach "$SUBJECT" -o trace.htr "$@" 2>>tool.err 3>&- 7>&- &
    TOOL=$!
    STARTED+=("$TOOL")
    await is_recording || { cat tool.err && false; }
}

detach() {
    kill -INT "$TOOL"
    wait "$TOOL"
}

# assert_malloc_is plain|hooked: in obedient.cpp.
assert_malloc_is() {
    answer whose
    assert_equal "$ANSWER" "$1"
}

assert_untouched() {
    assert_equal "$(grep -c heaptrace "/proc/$SUBJECT/maps")" 0
}

# assert_not_attached TEXT: one line says so, and the process is as it was.
assert_not_attached() {
    assert_refused "$1" attach "$SUBJECT" -o trace.htr --seconds 0.01
    assert_contains "$stderr" "cannot attach to process $SUBJECT: "
    assert_untouched
    [[ ! -e trace.htr ]]
}
