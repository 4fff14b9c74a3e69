#!/usr/bin/env bats
# shellcheck disable=SC2154,SC2016,SC2030,SC2031,SC2034
# What an attach sees, how it ends, and what the commands make of its trace.
load ../helpers/attach

@test "between two points of an attach, the calls of every kind are counted exactly" {
    local flags
    for flags in '-O2 -fno-plt -Wl,-z,now,-z,relro' '-fno-PIE -no-pie'; do
        # shellcheck disable=SC2086
        program obedient $flags
        start_obedient
        attach
        order plant 6000
        detach
        order plant 5
        assert_planted 7001=6000 7002=6000 7003=6000 7004=6000 7009=6000
        assert_equal "$(summary '[.complete, .unrecorded]')" '[true,0]'
        heaptrace replay --verify trace.htr >/dev/null
        order rest
        rm obedient
    done
}

@test "another allocator's calls are counted, with its own functions" {
    local allocator
    for allocator in libjemalloc.so.2 libmimalloc.so.2 libtcmalloc_minimal.so.4; do
        needs_library "$allocator"
        start_obedient env LD_PRELOAD="$allocator"
        order plant 1
        attach
        order plant 100
        detach
        assert_planted 7001=100 7002=100 7003=100 7004=100 7009=100 7011=100
        assert_equal "$(summary '[.missed_frees, .live_blocks]') $(grep -c warning tool.err)" '[0,0] 0'
        [[ $allocator != *jemalloc* ]] || assert_planted 7005=100
        assert_malloc_is plain
    done
}

@test "a library that is loaded later is seen from its constructor on, and not mistaken for the one before it" {
    library plugin -DPLANT=plant_in_second
    mv plugin.so second.so
    library plugin
    start_obedient
    attach
    order plugin ./plugin.so
    order plugin ./second.so
    detach
    assert_planted 7006=2 7007=2
    run heaptrace report trace.htr --sort calls --top 30
    assert_contains "$output" 'plant_in_plugin (plugin.c:'
    assert_contains "$output" 'plant_in_second (plugin.c:'
}

@test "threads have their names and their ends, and marks are kept" {
    needs jq
    start_obedient
    attach
    order plant 1
    order mark second half
    order thread
    detach
    assert_equal "$(figure '[.threads[].name] | sort' report trace.htr)" '["obedient","planter"]'
    assert_equal "$(figure '[.threads[] | select(.allocations > 3).name]' report trace.htr --from 'mark:second half')" '["planter"]'
    assert_equal "$(unit print_notes trace.htr | grep -c '^18 ')" 1
}

@test "it lets go when the time is up, with a summary and the next command" {
    start_obedient
    run --separate-stderr heaptrace attach "$SUBJECT" --seconds 0.05
    assert_equal "$status $output" '0 '
    assert_equal "${stderr_lines[0]}" \
        "heaptrace: recording obedient (pid $SUBJECT) to heaptrace.obedient.$SUBJECT.htr for 0.05 s; Ctrl-C lets go of it"
    assert_equal "${stderr_lines[1]}" "heaptrace: recorded 0 calls of ./obedient (pid $SUBJECT)"
    assert_equal "${stderr_lines[-1]}" "Next: heaptrace report heaptrace.obedient.$SUBJECT.htr"
    assert_equal "$(grep -c '\.htr' "/proc/$SUBJECT/maps")" 0
    assert_malloc_is plain
}

@test "the process's exit, death or exec ends the recording, and keeps every call" {
    local ending
    for ending in 'exit 3/exited with status 3' 'kill/ended by signal 9' 'exec/executed another program'; do
        start_obedient
        attach
        order plant 10
        if [[ $ending == kill/* ]]; then kill -KILL "$SUBJECT"; else echo "${ending%/*}" >&7; fi
        wait "$TOOL"
        assert_contains "$(<tool.err)" "${ending#*/}"
        assert_planted 7001=10
    done
    heaptrace attach "$SUBJECT" --seconds 0.01 -o trace.htr 2>tool.err
    assert_contains "$(<tool.err)" 'calls of sleep'
}

@test "a forked child is not recorded, and runs without the hooks" {
    start_obedient
    attach
    answer fork
    assert_equal "$ANSWER" 'child plain'
    assert_malloc_is hooked
    order plant 2
    detach
    assert_planted 7001=2
    assert_equal "$(echo ./*.htr)" ./trace.htr
}

@test "each attach samples afresh, and an exact one may follow" {
    needs jq
    start_obedient
    for _ in 1 2; do
        attach --sample 64K
        order drop
        order keep 3000
        detach
        assert_equal "$(summary '[.sample_bytes, .unknown_frees, (.live_bytes / 21024000 | . > 0.7 and . < 1.3)]')" '[65536,0,true]'
    done
    attach
    order plant 100
    detach
    assert_planted 7001=100
}

@test "a second build records after the first, and the first after it" {
    mkdir other
    cp "$BUILD/heaptrace" "$LIBRARY" other
    # Another build's code differs somewhere: here, in the padding between two functions.
    LC_ALL=C sed -i '0,/\xc3\x0f\x1f\x40\x00/s//\xc3\x90\x90\x90\x90/' other/libheaptrace.so
    ! cmp -s "$LIBRARY" other/libheaptrace.so || skip 'this build has no such padding'
    start_obedient
    for HEAPTRACE in heaptrace other/heaptrace heaptrace other/heaptrace; do
        attach
        order plant 10
        # The process is idle, so it has yet to let go when the next one comes.
        kill -KILL "$TOOL"
        await is_finished trace.htr
        assert_planted 7001=10 7003=10
    done
    assert_equal "$(grep -c 'r-xp.*libheaptrace' "/proc/$SUBJECT/maps")" 2
}

@test "frees of older blocks raise no alarm, and every command says that those blocks are unknown" {
    needs jq
    local command
    start_obedient
    order keep 100
    attach
    order drop
    order keep 10
    detach
    for command in report leaks compare size replay 'check --max-peak 1M' 'diff --from 50%'; do
        # shellcheck disable=SC2086
        assert_equal "$command $(figure '[.caveats[].kind]' $command trace.htr)" "$command [\"attached\"]"
    done
    assert_refused 'pages cannot be judged without every block' frag trace.htr
    assert_contains "$(heaptrace watch trace.htr 2>&1)" detached
    assert_contains "$(heaptrace report trace.htr --sort live 2>&1)" keep_blocks
    assert_contains "$(heaptrace watch trace.htr 2>&1)" 'older blocks are unknown'
    heaptrace report trace.htr --html page.html
    grep -q 'older blocks are unknown' page.html
}

@test "a pointer to free in the heap or on a stack is warned of, and so are the frees that were missed" {
    needs jq
    start_obedient
    order callback 0
    attach --sample 512K
    detach
    assert_contains "$(head -n 1 tool.err)" 'seems to hold a pointer to malloc or free'
    assert_contains "$(figure '.caveats[] | select(.kind == "stored_pointer")' leaks trace.htr)" 'a leak may be false'
    attach
    order callback 10
    detach
    assert_contains "$(figure '.caveats[] | select(.kind == "stored_pointer")' leaks trace.htr)" 'missed at least 9 frees'
    start_obedient env FREE_ON_STACK=1
    await grep -qE '^(232|281) ' "/proc/$SUBJECT/syscall"
    attach
    assert_contains "$(head -n 1 tool.err)" 'seems to hold a pointer'
}

has_rss() {
    heaptrace report trace.htr 2>/dev/null | grep -q 'Peak RSS'
}

@test "memory that grows outside malloc is told of, but not what was there before" {
    needs jq
    start_obedient
    attach
    await has_rss
    order map 40
    detach
    assert_contains "$(figure '.caveats[] | select(.kind == "outside_malloc")' report trace.htr)" 'RSS rose by 4'
    attach
    order plant 1
    detach
    assert_equal "$(figure '[.caveats[].kind]' report trace.htr)" '["attached"]'
}

@test "the leak guide's drop-in is valid, and samples the service" {
    local variables
    sed -n '/^```ini$/,/^```$/{/^```/!p}' "$ROOT/docs/guide-leaks.md" >drop-in
    mapfile -t variables < <(sed -n "s|%%|%|g; s|/usr/local/lib|$BUILD|; s|/var/lib/heaptrace|$PWD|; s/^Environment=//p" drop-in)
    start_obedient env "${variables[@]}"
    assert_equal "$(TRACE=obedient.$SUBJECT.htr summary .sample_bytes)" 524288
    needs systemd-analyze
    { cat drop-in && echo "ExecStart=$PWD/obedient"; } >server.service
    assert_equal "$(systemd-analyze verify ./server.service 2>&1 | grep server.service)" ''
}

@test "leaks finds what grows while the process is attached to" {
    start_obedient
    attach
    for _ in {1..25}; do
        order keep 20
        sleep 0.04
    done
    assert_contains "$(heaptrace leaks trace.htr 2>&1)" keep_blocks
    detach
}

@test "Debian's python3, which takes malloc's address without being PIE, is recorded and lives" {
    needs /usr/bin/python3
    start /usr/bin/python3 -u -c '
import ctypes, sys
ctypes.CDLL(None).prctl(0x59616d61, ctypes.c_long(-1), 0, 0, 0)
for line in sys.stdin:
    for i in range(int(line)): bytes(70001)
    import json, sqlite3
    print("done")'
    order 0
    for _ in 1 2; do
        attach
        order 500
        detach
        assert_equal "$(heaptrace dump trace.htr 2>/dev/null | awk '$5 > 70000 && $5 < 70100' | wc -l)" 500
    done
    exec 7>&-
    wait "$SUBJECT"
}

@test "redis under load answers every request while it is attached to again and again" {
    needs redis-server redis-cli redis-benchmark
    needs_root
    start redis-server --port 0 --unixsocket redis.sock --save ''
    await redis-cli -s redis.sock ping
    redis-benchmark -s redis.sock -c 4 -n 100000000 -r 1000 -t set -q >/dev/null 3>&- &
    STARTED+=($!)
    for _ in {1..5}; do
        attach
        redis-cli -s redis.sock -r 200 incr counter >/dev/null
        detach
    done
    assert_equal "$(redis-cli -s redis.sock get counter)" 1000
    assert_equal "$(summary '[.complete, .allocations > 200]')" '[true,true]'
}

@test "another user's process in its own root and namespaces is recorded, and named from its own files" {
    needs_root
    needs unshare setpriv ldd
    unshare --mount --pid --net --fork true || skip 'namespaces cannot be made here'
    program obedient
    mkdir -p root/proc root/usr/bin
    mv obedient root/usr/bin/contained
    cp "$(command -v setpriv)" root/usr/bin/setpriv
    ldd root/usr/bin/* | grep -o ' */[^ ]* (' | tr -d ' (' | sort -u | xargs cp -L --parents -t root
    chmod -R a+rX root
    mkdir hidden
    start unshare --mount --pid --net --kill-child sh -c 'mount --bind root hidden && mount -t proc proc hidden/proc &&
        exec chroot hidden /usr/bin/setpriv --reuid 65534 --regid 65534 --clear-groups /usr/bin/contained'
    order rest
    SUBJECT=$(pgrep -P "$SUBJECT")
    STARTED+=("$SUBJECT")
    attach
    order thread
    order keep 10
    assert_contains "$(heaptrace report trace.htr 2>&1)" 'keep_blocks (obedient.cpp:'
    echo exit 0 >&7
    wait "$TOOL"
    assert_planted 7001=1
    run heaptrace report trace.htr
    assert_contains "$output" keep_blocks
    assert_contains "$output" planter
}

@test "a program whose file has been replaced since it started is still named" {
    start_obedient
    rm obedient
    cp "$(command -v sleep)" obedient
    attach
    order keep 10
    detach
    assert_contains "$(heaptrace report trace.htr 2>&1)" keep_blocks
}

@test "a process that can reach neither the library nor /proc is told how to get it" {
    needs_root
    mkdir empty
    start_obedient
    order chroot empty
    assert_not_attached 'put a copy that it can read at that path under its root'
    cp --parents "$(realpath "$LIBRARY")" empty
    attach
    order plant 1
    detach
    assert_planted 7001=1
}
