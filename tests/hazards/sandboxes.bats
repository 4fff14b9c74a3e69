#!/usr/bin/env bats
# shellcheck disable=SC2154,SC2016,SC2034
# Programs that give up system calls, descriptors, rights or their view of the files.
load ../helpers/hazards

# What the library may use under the collector, and what the test program itself needs.
OURS=(mmap munmap mremap madvise futex rt_sigprocmask clock_gettime)
OWN=(write brk mprotect getrandom exit exit_group)

# sandbox kill|refuse WORK CALL...: sets SANDBOX to the command. Calls that this processor lacks are left out.
sandbox() {
    [[ -x sandbox ]] || hazard sandbox
    mapfile -t SANDBOX < <(printf 'SYS_%s\n' "${@:3}" | "${CC:-cc}" -E -P -include sys/syscall.h - | grep -E '^[0-9]+$')
    SANDBOX=(./sandbox "$1" "$2" "${SANDBOX[@]}")
    run "${SANDBOX[@]}"
    ((status != 77 && status != 159)) || skip 'there is no seccomp, or this C library needs other system calls'
}

# The system calls that the manual lists for the bare form.
listed_calls() {
    sed -n '/^## System calls/,/^## [^S]/s/^    //p' "$ROOT/docs/recording.md" | xargs -n 1
}

# bats test_tags=one-form
@test "a sandbox that allows only mapping, futex, the signal mask and the clock is recorded whole" {
    FORM=run # the bare form needs the system calls that the manual lists
    sandbox kill calls "${OURS[@]}" "${OWN[@]}"
    assert_harmless "${SANDBOX[@]}"
    assert_planted 3001=$((3 * MANY)) 5003=3000 3003=$((3 * 4096))
    assert_exact
}

@test "the system calls that the manual lists are enough" {
    hazard plain
    mapfile -t listed < <(listed_calls)
    ((${#listed[@]} > 10))
    sandbox kill calls "${listed[@]}" "${OWN[@]}"
    assert_harmless "${SANDBOX[@]}"
    assert_planted 3001=$((3 * MANY))
    assert_exact
    # These are the loader's. Under run, a program that starts in a new sandbox must not try the socket.
    sandbox kill ./plain "${listed[@]}" "${OWN[@]}" execve access faccessat arch_prctl set_tid_address set_robust_list rseq
    assert_harmless "${SANDBOX[@]}"
    TRACE=$(echo trace.*.htr) assert_planted 3001=100000
}

@test "a service under systemd's filter is recorded whole, as is heaptrace run" {
    needs systemd-analyze
    expand() {
        local word
        for word in $(systemd-analyze syscall-filter --no-pager "$1" | grep -E '^ +[@a-z_]'); do
            if [[ $word == @* ]]; then expand "$word"; else echo "$word"; fi
        done
    }
    mapfile -t allowed < <(expand @system-service)
    hazard plain
    tracing
    printf '#!/bin/sh\nexec env %s ./plain "$@"\n' "${TRACING[*]}" >service && chmod +x service
    sandbox kill ./service "${allowed[@]}"
    run -3 --separate-stderr "${SANDBOX[@]}"
    assert_equal "$output$stderr" 'done'
    assert_planted 3001=100000
    assert_exact
}

# bats test_tags=one-form
@test "a sandbox that refuses our calls is not said to have closed the trace" {
    FORM=bare # the collector makes those calls
    sandbox refuse calls "${OURS[@]}" "${OWN[@]}"
    assert_harmless "${SANDBOX[@]}"
    run heaptrace report --sysroot . trace.htr
    assert_contains "$output" 'the trace could not be written'
}

# bats test_tags=one-form
@test "the child of a sandboxed process runs untraced, with one warning" {
    FORM=run # the bare form needs the system calls that the manual lists
    for way in fork clone; do
        sandbox kill "$way" "${OURS[@]}" "${OWN[@]}" clone wait4 set_robust_list
        assert_warns_once 'its children are not traced' "${SANDBOX[@]}"
        assert_planted 3001="$MANY" 3004=0
        assert_equal "$(figure '[.complete, .caveats[].kind]' report --sysroot . trace.htr)" '[true,"other_processes"]'
        run -1 heaptrace check --all --max-peak 1G trace.htr
        assert_contains "$output" 'a child process in the run of trace.htr could not be traced'
    done
}

# bats test_tags=one-form
@test "a process whose filters cannot be seen does not try the socket" {
    FORM=run # the bare form has no socket
    hazard no-socket
    for way in orphan collector-killed; do
        rm -f trace.*
        assert_equal "$(heaptrace run --print none -o trace.htr ./no-socket "$way" 2>/dev/null)" survived
        assert_equal "$(TRACE=$(echo trace.*.htr) && planted 3004)" 10/10
    done
}

# bats test_tags=one-form
@test "a daemon that closes its descriptors and gives up root or its files is recorded whole, with its workers" {
    FORM=run # the bare form cannot open the trace again
    needs_root
    hazard scripted
    mkdir jail
    for way in setuid chroot; do
        rm -f trace.*
        assert_harmless ./scripted close "$way" many fork few many
        assert_planted 3001="$MANY" 3002=0
        assert_exact
        TRACE=$(echo trace.*.htr)
        assert_planted 3001="$MANY" 3002=10
        assert_exact
        assert_contains "$(figure '[.sites[].stack[].function]' report "$TRACE")" '"few"'
        unset TRACE
    done
}

@test "a sandbox's launcher can unmount /proc" {
    needs_root
    hazard unmount
    ./unmount || skip 'there are no mount namespaces here'
    assert_harmless ./unmount
}

@test "a process in another network or pid namespace is recorded whole" {
    unshare -rnpf true || skip 'there are no namespaces here'
    hazard plain
    for namespace in -n -pf; do
        rm -f trace.*
        assert_harmless unshare -r "$namespace" ./plain "$MANY"
        assert_equal "$(for TRACE in trace.*.htr; do planted 3001; done | grep -v '^0/0$')" "$MANY/$MANY"
    done
}

# bats test_tags=one-form
@test "sshd completes a handshake over a pipe" {
    FORM=run # sshd's sandbox forbids the bare form's system calls
    needs_root
    needs ssh ssh-keygen /usr/sbin/sshd
    unshare -m true || skip 'there are no mount namespaces here'
    ssh-keygen -q -t ed25519 -N '' -f key
    # It wants a folder in /run to confine itself to. No key is authorised, so the handshake ends in a refusal.
    cat >server <<-END
		#!/bin/sh
		mount -t tmpfs -o mode=755 none /run && mkdir -m 755 /run/sshd &&
		    exec heaptrace run --print none -o trace.htr /usr/sbin/sshd -i -e -f /dev/null -h "$PWD/key" -o AuthorizedKeysFile=none
	END
    run -255 ssh -v -F /dev/null -o ProxyCommand='unshare -m sh server' -o BatchMode=yes -o PubkeyAuthentication=no \
        -o StrictHostKeyChecking=no -o UserKnownHostsFile=/dev/null nobody@pipe.invalid
    assert_contains "$output" 'SSH2_MSG_NEWKEYS received'
    assert_contains "$output" 'Permission denied'
    for TRACE in trace.*.htr; do
        await is_finished "$TRACE"
        assert_equal "$(summary '[.complete, .allocations > 100]')" '[true,true]'
    done
}
