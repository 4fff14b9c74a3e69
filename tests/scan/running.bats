#!/usr/bin/env bats
# shellcheck disable=SC2154,SC2016,SC2030,SC2031
# leaks --scan: the answer is right whatever the threads are doing, and the program goes on unharmed.
load ../helpers/scan

setup_file() {
    cd "$BATS_FILE_TMPDIR" && build_program scan/worker
}

setup() {
    cd "$BATS_TEST_TMPDIR" && ln -s "$BATS_FILE_TMPDIR/worker" .
    needs_scan
    [[ $EUID == 0 || $(cat /proc/sys/kernel/yama/ptrace_scope 2>/dev/null) != [12] ]] ||
        skip 'Yama lets only root trace a process that is not its child'
}

teardown() {
    [[ -z ${RUN-} ]] || { kill -KILL "$RUN" && wait "$RUN"; } 2>/dev/null || true
}

# start ARGUMENT...: starts `heaptrace run`, writing to it on descriptor 5 and reading from it on 4. The worker
# first prints its pid.
start() {
    rm -f input output
    mkfifo input output
    heaptrace run --print none -o trace.htr "$@" <input >output 3>&- &
    RUN=$!
    exec 5>input 4<output
    read -r -t 60 -u 4 PROGRAM
}

assert_unharmed() {
    echo >&5
    read -r -t 60 -u 4
    assert_equal "$REPLY" alive
}

finish() {
    exec 5>&-
    wait "$RUN"
    RUN=
}

await_state() {
    for _ in {1..3000}; do
        ! grep -q "^State:.$1" "/proc/$PROGRAM/status" || return 0
        sleep 0.01
    done
    return 1
}

@test "in a running server, two leaks are lost and the third is held by audit_log" {
    build_program leaks/server
    start ./server
    heaptrace leaks trace.htr --scan --json >leaks.json 2>/dev/null
    assert_equal "$(jq -c '[.sites[] | [([.stack[].function | capture("^(?<name>handle_[a-z]+)").name][0]),
        if .verdict == "lost" then "lost" else .held_by[0].root end]] | unique' leaks.json)" \
        '[["handle_login","audit_log"],["handle_search","lost"],["handle_upload","lost"]]'
    run -0 --separate-stderr heaptrace leaks trace.htr --scan
    assert_contains "$output" 'held by audit_log > handle_login (server.cpp'
    [[ $output =~ 'stopped the program for '[0-9.]+' ms' ]]
}

@test "threads that allocate, resize, start and end all the while lose nothing, in either form" {
    for form in --scan --in-process; do
        start "$form" --stacks 4 ./worker busy
        for _ in 1 2 3; do
            assert_equal "$(lost --scan)" '1000 0'
        done
        assert_unharmed
        finish
        [[ $form != --scan ]] || assert_equal "$(lost)" '1000 0'
    done
}

@test "a call that any stop would interrupt goes on waiting" {
    start ./worker idle
    await_state S
    assert_equal "$(lost --scan)" '1000 0'
    assert_unharmed
}

@test "a process whose main thread has ended is scanned" {
    start ./worker headless
    await_state Z
    assert_equal "$(lost --scan)" '1000 0'
    assert_unharmed
}

@test "a process that was stopped stays stopped" {
    start ./worker idle
    kill -STOP "$PROGRAM"
    await_state T
    assert_equal "$(lost --scan)" '1000 0'
    await_state T
}

@test "--all scans each process of the run that is running" {
    start sh -c './worker idle; true'
    assert_equal "$(lost --scan --process worker)" '1000 0'
    assert_equal "$(figure '.sites[] | select(.stack[0].function == "lose").lost_bytes' leaks trace.htr --scan --all 2>/dev/null)" 1000
}

@test "after an attach, the blocks from before it keep those that they hold" {
    build_program scan/latecomer
    mkfifo input output notes
    ./latecomer <input >output 3>&- &
    exec 5>input 4<output
    read -r -t 60 -u 4 PROGRAM
    heaptrace attach "$PROGRAM" -o trace.htr >/dev/null 2>notes 3>&- 5>&- &
    RUN=$!
    exec 6<notes
    read -r -t 60 -u 6
    assert_contains "$REPLY" recording
    assert_unharmed
    assert_equal "$(lost --scan)" '1024 0'
    assert_contains "$(figure '[.caveats[].kind]' leaks trace.htr --scan)" partial_scan
    finish
}

@test "a sampled trace is not scanned" {
    start --sample 1K ./worker idle
    assert_refused 'a scan needs every block' leaks trace.htr --scan
}

@test "if the scanner is killed, the program resumes" {
    start ./worker held-up
    until grep -qs '^State:.D' "/proc/$PROGRAM"/task/*/status; do sleep 0.01; done
    heaptrace leaks trace.htr --scan 3>&- &
    await_state t
    sleep 0.1
    kill -KILL $!
    assert_unharmed
}

@test "if ptrace is refused, one line says why and what to do" {
    start --scan ./worker debugged 2>warnings
    assert_refused "ptrace is refused, since process $RUN traces it already; detach that first" leaks trace.htr --scan
    assert_unharmed
    finish
    assert_contains "$(cat warnings)" 'ptrace is refused'
    assert_refused 'ptrace is refused' check trace.htr --max-lost 0
}
