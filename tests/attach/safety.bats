#!/usr/bin/env bats
# shellcheck disable=SC2154,SC2016,SC2030,SC2031,SC2103
# An attach does the process no harm, whatever happens meanwhile; or it is refused.
load ../helpers/attach

assert_steady() {
    kill "$SUBJECT"
    wait "$SUBJECT"
    assert_equal "$(xargs <said)" 'ready steady'
}

assert_wakes() {
    kill -USR1 "$SUBJECT"
    wait "$SUBJECT"
    assert_equal "$(tail -n 1 said)" woken
}

# sabotaged STEP SIGNAL [VICTIM]: a short attach, with that signal at that step. Fails if there are fewer steps.
sabotaged() {
    rm -f struck
    (env STEP="$1" SIGNAL="$(kill -l "$2")" ${3:+VICTIM=$3} LD_PRELOAD=./saboteur.so \
        heaptrace attach "$SUBJECT" -o trace.htr --seconds 0.001 || true) 2>tool.err
    [[ -e struck ]]
}

size_kib() {
    awk '$1 == "VmSize:" { print $2 }' "/proc/$SUBJECT/status"
}

@test "many attaches leave a threaded program's data, registers and signals as they were, and its size level" {
    local round before half
    half=$(rounds 25 100)
    program steady -lm
    library plugin
    start_ready ./steady
    for ((round = 0; round < 2 * half; round++)); do
        if ((round == half)); then
            (($(size_kib) < before + 1000 * half))
            assert_steady
            start_ready ./steady ./plugin.so
        fi
        heaptrace attach "$SUBJECT" -o trace.htr --seconds 0.005 2>>tool.err || { tail -n 1 tool.err && false; }
        ((round != 1)) || before=$(size_kib)
    done
    # An earlier attach's hooks may have left the address of free on a stack.
    assert_equal "$(grep warning tool.err | grep -v 'seems to hold')" ''
    assert_steady
}

@test "the tool may be killed at any step, while a thread runs" {
    local step
    program steady -lm
    library saboteur
    # Each failed look for a safe moment takes steps too, so their number varies.
    for ((step = 1; step < 90; step += 7)); do
        start_ready ./steady
        sabotaged "$step" KILL || true
        assert_steady
    done
}

@test "the tool may be killed at any step, while a thread waits, and the next attach works" {
    local step
    program waiting
    library saboteur
    # Every kind of step comes within the first calls.
    for ((step = 1; ; step += step < 24 ? 1 : 5)); do
        start_ready ./waiting plainly
        sabotaged "$step" KILL || break
        ((step % 8)) || heaptrace attach "$SUBJECT" -o trace.htr --seconds 0.001 2>tool.err
        await grep -q '^271 ' "/proc/$SUBJECT/syscall"
        assert_equal "$(cd "/proc/$SUBJECT/fd" && find . -lname 'socket:*')" ''
        assert_wakes
    done
    ((step > 40))
}

@test "a signal that comes at any step is handled, and ends the wait that it was meant to end" {
    local step
    program waiting
    library saboteur
    for ((step = 1; ; step += 4)); do
        start_ready ./waiting plainly
        sabotaged "$step" USR1 "$SUBJECT" || break
        await has_said woken
        wait "$SUBJECT"
    done
    ((step > 40))
}

@test "a process that is stopped or killed amid the attach behaves as it would" {
    local step
    program waiting
    library saboteur
    for step in 2 5 20 36; do
        start_ready ./waiting plainly
        sabotaged "$step" STOP "$SUBJECT"
        await grep -q 'State:.T' "/proc/$SUBJECT/status"
        kill -CONT "$SUBJECT"
        assert_wakes
        start_ready ./waiting plainly
        sabotaged "$step" KILL "$SUBJECT"
        wait "$SUBJECT" || assert_equal "$?" 137
    done
}

@test "a thread that stays inside a hook through a detach and further attaches comes out unharmed" {
    local round
    program steady -lm
    start_ready ./steady
    for round in 1 2; do
        attach --stacks "$((round * 8))"
        kill -USR1 "$SUBJECT"
        await has_said caught "$round"
        detach
        for _ in 1 2; do
            heaptrace attach "$SUBJECT" -o trace.htr --seconds 0.005 2>tool.err
        done
        kill -HUP "$SUBJECT"
        await has_said released "$round"
    done
    kill "$SUBJECT"
    wait "$SUBJECT"
    has_said steady
}

@test "when the trace cannot grow, the recording ends with a warning and the process goes on" {
    start_obedient
    printf '#!/bin/bash\nulimit -f 200\nexec heaptrace "$@"\n' >limited
    chmod +x limited
    HEAPTRACE=./limited attach
    order plant 20000
    wait "$TOOL"
    assert_contains "$(<tool.err)" 'tracing stopped because'
    assert_equal "$(summary .complete)" false
    assert_malloc_is plain
}

@test "a sleep goes on from where it was" {
    program waiting
    start_ready ./waiting sleep
    await grep -qE '^(35|230) ' "/proc/$SUBJECT/syscall"
    sleep 0.5
    heaptrace attach "$SUBJECT" -o trace.htr --seconds 0.001 2>tool.err
    assert_wakes
    (($(sed -n 2p said) >= 500))
}

@test "a message that waits for dlerror is kept" {
    start_obedient
    order miss
    attach
    answer dlerror
    assert_contains "$ANSWER" no-such-plugin.so
}

@test "when the tool is killed, the trace is whole and the process lets go by itself" {
    start_obedient
    attach
    order plant 100
    kill -KILL "$TOOL"
    await is_finished trace.htr
    assert_planted 7001=100
    assert_equal "$(summary .complete)" true
    sleep 0.02
    : >trace.htr # which would raise SIGBUS in a process that still wrote to it
    order plant 1
    assert_malloc_is plain
    assert_equal "$(grep -c '\.htr' "/proc/$SUBJECT/maps")" 0
}

@test "when the collector is killed too, the process lets go and the trace says that it is incomplete" {
    start_obedient
    attach
    order plant 100
    collector=$(pgrep -P "$TOOL")
    kill -KILL "$collector" "$TOOL"
    wait "$TOOL" || true
    await has_ended "$collector"
    sleep 0.05
    order plant 1000
    assert_malloc_is plain
    assert_equal "$(summary .complete)" false
    attach
    order plant 1
    detach
    assert_planted 7001=1
}

@test "without a safe moment nothing is changed, and one line says what was in the way" {
    local how subjects=() tools=()
    program waiting
    library slow-allocator
    local -A hazards=([handler]='inside a signal handler' [loader]='loading a library'
        [fork]='inside fork' [fiber]="a stack of the program's own" [allocator]='inside the allocator')
    # Each takes three seconds, so they run side by side.
    for how in "${!hazards[@]}"; do
        mkdir "$how" && cd "$how"
        start_ready env LD_PRELOAD=../slow-allocator.so ../waiting "$how"
        await grep -qE '^(271|130) ' "/proc/$SUBJECT/syscall"
        heaptrace attach "$SUBJECT" --seconds 0.01 2>tool.err 3>&- &
        subjects+=("$SUBJECT") tools+=($!)
        cd ..
    done
    for how in "${!hazards[@]}"; do
        cd "$how"
        SUBJECT=${subjects[0]}
        wait "${tools[0]}" || echo "status $?" >>tool.err
        assert_contains "$(<tool.err)" 'no safe moment came, so nothing was changed'
        assert_contains "$(head -n 1 tool.err)" "${hazards[$how]}"
        assert_equal "$(tail -n +2 tool.err)" 'status 2'
        assert_untouched
        assert_wakes
        subjects=("${subjects[@]:1}") tools=("${tools[@]:1}")
        cd ..
    done
}

@test "a seccomp filter is judged: one that could kill is refused, and others are lived with" {
    needs_root
    grep -q 'Seccomp:.0' /proc/self/status || skip 'filters cannot be read from inside a sandbox'
    start_obedient
    order kill-on 169 # reboot
    order fail-on 28  # madvise
    attach
    order plant 10
    detach
    assert_planted 7001=10
    rm trace.htr
    start_obedient
    order kill-on 53
    assert_not_attached 'its seccomp filter could kill it for calling socketpair'
    run setpriv --bounding-set -sys_admin heaptrace attach "$SUBJECT"
    assert_contains "$output" 'a seccomp filter that only root outside any sandbox may read'
    order rest
    start_obedient
    order fail-on 53
    assert_refused 'it cannot open a socket to the collector' attach "$SUBJECT"
    assert_malloc_is plain
}

@test "a process that enters a sandbox while it is attached to is not killed for letting go" {
    start_obedient
    attach
    order kill-on 10 # mprotect
    order fork
    detach
    order plant 100
    order fork
}

@test "a process at its limit of open files is told so, and goes on" {
    needs prlimit
    start_obedient
    prlimit --pid "$SUBJECT" --nofile=0:
    assert_not_attached 'raise its limit with prlimit --nofile'
    order plant 1
}

@test "a program that defines malloc itself is refused, however it is linked" {
    local flags
    for flags in -pie -Wl,--hash-style=sysv,-z,noseparate-code; do
        "${CC:-cc}" -fno-builtin "$flags" "$ROOT/tests/programs/attach/slow-allocator.c" -x c - -o own <<<'
#include <sys/prctl.h>
#include <unistd.h>
int main(void) { prctl(PR_SET_PTRACER, PR_SET_PTRACER_ANY); write(1, "ready\n", 6); pause(); }'
        start_ready ./own
        assert_not_attached 'the program itself defines malloc'
    done
}

@test "a static or musl process is refused" {
    program waiting -static
    start_ready ./waiting plainly
    assert_not_attached 'it is statically linked'
    assert_wakes
    needs musl-gcc
    musl-gcc -D_GNU_SOURCE -x c - -o musl <<<'#include <unistd.h>
#include <sys/prctl.h>
int main(void) { prctl(PR_SET_PTRACER, PR_SET_PTRACER_ANY); write(1, "ready\n", 6); pause(); }'
    start_ready ./musl
    assert_not_attached 'it is linked to musl'
}

@test "a process that is stopped, traced, recorded already or not ours to trace is refused" {
    program waiting
    start_ready ./waiting plainly
    kill -STOP "$SUBJECT"
    await grep -q 'State:.T' "/proc/$SUBJECT/status"
    assert_not_attached "it is stopped; let it go on first, with kill -CONT $SUBJECT"
    kill -CONT "$SUBJECT"
    attach
    assert_refused 'another heaptrace attach is recording it' attach "$SUBJECT"
    detach
    rm trace.htr
    start_obedient env HEAPTRACE_OUTPUT=own.htr LD_PRELOAD="$LIBRARY"
    assert_refused 'it is recorded already' attach "$SUBJECT"
    needs strace setpriv
    start_obedient strace -o /dev/null
    local tracer=$SUBJECT
    SUBJECT=$(pgrep -P "$tracer")
    assert_not_attached "process $tracer traces it already"
    needs_root
    start_obedient
    run setpriv --bounding-set -sys_ptrace heaptrace attach "$SUBJECT"
    assert_equal "$status ${#lines[@]}" '2 1'
    assert_contains "$output" 'ptrace is refused'
}

@test "bad operands and flags are refused before the process is touched" {
    start_obedient
    assert_refused '"server" is not a process ID' attach server
    assert_refused 'is not a process ID' attach "$(printf 0x%x "$SUBJECT")"
    true &
    wait $!
    assert_refused 'there is no such process' attach $!
    assert_refused '--seconds: "0" is not' attach "$SUBJECT" --seconds 0
    assert_refused '--seconds: "1.2.3" is not' attach "$SUBJECT" --seconds 1.2.3
    assert_refused '--sample: ' attach "$SUBJECT" --sample much
    assert_refused '--stacks: ' attach "$SUBJECT" --stacks 100000
    assert_refused 'cannot create /nowhere/trace.htr' attach "$SUBJECT" -o /nowhere/trace.htr
    assert_untouched
}
