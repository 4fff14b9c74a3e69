#!/usr/bin/env bats
# shellcheck disable=SC2154,SC2016
# Programs and systems that get in the way of the trace's file.
load ../helpers/hazards

# The trace holds a sound start of the program's calls, and says that the rest is missing.
assert_stopped_early() {
    assert_equal "$(summary '[.complete, .allocations > 0, .unknown_frees]')" '[false,true,0]'
}

@test "a program may close every descriptor" {
    hazard descriptors
    assert_harmless ./descriptors close
    assert_planted 3001=$((4 * MANY))
    assert_exact
}

@test "a file that the program puts in our descriptor's place is neither written nor closed" {
    hazard descriptors
    assert_harmless ./descriptors replace
    assert_equal "$(stat -c %s own)" 0
    assert_planted 3001=$((4 * MANY))
    assert_exact
}

@test "no descriptor of ours reaches an executed program" {
    assert_harmless env -u LD_PRELOAD ls /proc/self/fd
}

@test "the trace does not take the place of a closed standard stream" {
    hazard plain
    run -3 bash -c 'HEAPTRACE_OUTPUT=trace.htr LD_PRELOAD=$0 ./plain <&- >&- 2>&-' "$LIBRARY"
    assert_planted 3001=10
    assert_exact
}

@test "the trace stays where it was asked for when the program changes folder" {
    hazard settles
    mkdir elsewhere
    assert_harmless ./settles chdir
    assert_planted 3001=$((10 * MANY + 10))
    assert_exact
    assert_equal "$(ls -A elsewhere)" ''
}

@test "a program that drops root before its first call is recorded to its end" {
    ((EUID == 0)) || skip 'only root can drop root'
    hazard settles
    assert_harmless ./settles setuid
    assert_planted 3001=$((10 * MANY + 10))
    assert_exact
}

@test "a folder that cannot be written gets one warning, and the program goes on" {
    hazard plain
    TRACE=missing/trace.htr assert_warns_once missing/trace.htr ./plain
}

@test "a file size limit gets one warning and no signal, wherever it falls" {
    hazard plain
    for kibibytes in 1 16 100 1500; do
        echo "at $kibibytes KiB"
        (ulimit -f "$kibibytes" && assert_warns_once trace.htr ./plain 2000000)
    done
    assert_stopped_early
}

@test "a file size limit that the program sets later stops only the tracing" {
    hazard settles
    assert_warns_once trace.htr ./settles fsize
    assert_stopped_early
}

@test "a full disk gets one warning and no signal" {
    hazard plain
    mkdir disk
    unshare -rm mount -t tmpfs none disk || skip 'a small file system cannot be mounted here'
    for size in 4k 100k 1500k; do
        run -0 --separate-stderr unshare -rm sh -c 'mount -t tmpfs -o "size=$0" none disk &&
            HEAPTRACE_OUTPUT=disk/trace.htr LD_PRELOAD=$1 ./plain 2000000; echo $?; cp disk/* . 2>&-; true' \
            "$size" "$LIBRARY"
        assert_equal "$output ${#stderr_lines[@]}" $'done\n3 1'
        assert_contains "$stderr" 'the disk is full'
    done
    assert_stopped_early
}

@test "timers and ending children cost no call" {
    hazard interrupted
    assert_harmless ./interrupted
    assert_planted 3001=$((5 * MANY)) 3002="$MANY"
    assert_exact
}

@test "every trace is private, whatever the umask and the file before it" {
    hazard plain
    umask 0
    touch trace.htr
    assert_harmless env ./plain
    assert_equal "$(stat -c %a trace*.htr | xargs)" '600 600'
}

@test "a trace is never written through a symbolic link" {
    hazard plain
    echo precious >existing
    for target in existing absent; do
        ln -sf "$target" trace.htr
        ln -sf "$target" trace.htr.old
        ((EUID != 0)) || chown -h 12345 trace.htr trace.htr.old
        both_ways ./plain
        assert_equal "$(<existing)" precious
        [[ ! -e absent ]]
    done
}
