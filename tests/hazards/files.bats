#!/usr/bin/env bats
# shellcheck disable=SC2154,SC2016,SC2030,SC2031,SC2034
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
    tracing
    run -3 bash -c 'env "$@" ./plain <&- >&- 2>&-' - "${TRACING[@]}"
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

# bats test_tags=one-form
@test "a folder that cannot be written gets one warning, and the program goes on" {
    FORM=bare # run refuses such a folder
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

@test "a file size limit that the program sets later stops at most the tracing" {
    hazard settles
    if [[ $FORM == run ]]; then
        assert_harmless ./settles fsize
        assert_exact
    else
        assert_warns_once trace.htr ./settles fsize
        assert_stopped_early
    fi
}

# Builds ./plain, and sets TRACING to record into ./disk, where the test mounts a small file system.
prepare_small_disk() {
    hazard plain
    mkdir disk
    unshare -rm mount -t tmpfs none disk || skip 'a small file system cannot be mounted here'
    TRACE=disk/trace.htr tracing
}

@test "a full disk gets one warning and no signal" {
    prepare_small_disk
    for size in 4k 100k 1500k; do
        run -0 --separate-stderr unshare -rm sh -c 'mount -t tmpfs -o "size=$0" none disk &&
            env "$@" ./plain 2000000; echo $?; cp disk/* . 2>&-; true' "$size" "${TRACING[@]}"
        assert_equal "$output $(grep -vc 'left no trace' <<<"$stderr")" $'done\n3 1'
        assert_contains "$stderr" 'the disk is full'
    done
    assert_stopped_early
}

@test "a program that starts on a full disk makes its run incomplete" {
    prepare_small_disk
    unshare -rm sh -c 'mount -t tmpfs -o size=1m none disk && env "$@" sh -c "head -c 1M /dev/zero >disk/filler; ./plain 1; :"
        cp -p disk/trace* .' - "${TRACING[@]}"
    run -1 heaptrace check --all --max-peak 1G trace.htr
    assert_contains "$output" 'beside trace.htr cannot be read'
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
        run record ./plain
        assert_contains "$output" 'a symbolic link'
        assert_equal "$(<existing)" precious
        [[ ! -e absent ]]
    done
}

@test "a full btrfs gets one warning and no signal" {
    needs_root
    needs mkfs.btrfs
    hazard scripted
    truncate -s 120M image && mkfs.btrfs -q image && mkdir disk
    unshare -m mount -o loop image disk || skip 'a btrfs image cannot be mounted here'
    TRACE=disk/trace.htr tracing
    # The sync makes the ring's pages clean, so that the next call must find room for them again.
    fill='for n in 1 2 3; do cat /dev/zero >disk/$n 2>&-; sync -f disk; done'
    run -0 --separate-stderr unshare -m sh -c 'mount -o loop image disk && env "$@"' - "${TRACING[@]}" \
        ./scripted few "!$fill" few many many many
    assert_contains "$output" 'done'
    [[ -z $stderr ]] || assert_contains "$stderr" 'the disk is full'
}

@test "a file system that cannot map files is named as the cause" {
    hazard plain
    hazard_library no-shared-mapping
    LD_PRELOAD=$PWD/libno-shared-mapping.so assert_warns_once 'cannot map files; choose another place with -o' ./plain
    assert_equal "$(echo trace*)" 'traced.err traced.out'
}

@test "on overlayfs a running trace is known to be running, and a finished one finished" {
    hazard scripted
    mkdir lower upper work merged
    mount='mount -t overlay overlay -o lowerdir=lower,upperdir=upper,workdir=work merged'
    unshare -rm sh -c "$mount" || skip 'an overlay cannot be mounted here'
    TRACE=merged/trace.htr tracing
    check='heaptrace check --max-peak 1G merged/trace.htr >/dev/null 2>&1; echo $?'
    run -0 unshare -rm sh -c "$mount"' && env "$@" && '"$check" - "${TRACING[@]}" \
        ./scripted few "!$check" close many "!$check"
    chmod -R u+rwx work
    assert_equal "${lines[*]}" '1 1 done 0'
}

@test "a running trace is never replaced: a second run takes another name, and says so" {
    hazard scripted
    hazard plain
    tracing
    printf -v second '%q ' env -u HEAPTRACE_RUN "${TRACING[@]}" ./plain
    run -0 --separate-stderr record ./scripted many "!$second; true" many
    other=$(echo trace.*.htr)
    assert_equal "$stderr" "heaptrace: warning: $PWD/trace.htr is in use by another run, so this one's trace is $PWD/$other"
    assert_planted 3001=$((2 * MANY))
    assert_exact
    TRACE=$other assert_planted 3001=10
    [[ ! -e trace.htr.old ]]
}

@test "runs that start at the same moment under one name each keep their trace" {
    hazard scripted
    for round in 1 2 3; do
        rm -f trace.* started.* warnings
        for n in {1..6}; do
            record ./scripted few "!touch started.$n; until [ -e go.$round ]; do sleep 0.02; done" 2>>warnings 3>&- &
        done
        for n in {1..6}; do await test -e "started.$n"; done
        touch "go.$round"
        wait
        assert_equal "$(for TRACE in trace*.htr; do planted 3002; done | xargs)" '10/10 10/10 10/10 10/10 10/10 10/10'
        assert_equal "$(grep -c 'in use by another run' warnings)" 5
    done
}

@test "when tracing stops, the recorder gives back its memory" {
    hazard scripted
    run -0 --separate-stderr record ./scripted keep rss limit many many rss
    [[ $FORM == run ]] || assert_contains "$stderr" 'tracing stopped'
    # In KiB. The tables of 400,000 blocks take more than 12 MiB, and the collector has them in its own process.
    untraced=$(./scripted keep rss | head -n 1)
    ((lines[1] < untraced + 6000))
    [[ $FORM == run ]] || ((lines[0] > untraced + 12000))
}
