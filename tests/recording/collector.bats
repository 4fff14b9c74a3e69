#!/usr/bin/env bats
# shellcheck disable=SC2154,SC2016
# The collector: its life, and what it does when it or its processes misbehave.
FORM=run
load ../helpers/hazards

setup_file() {
    cd "$BATS_FILE_TMPDIR" && hazard scripted
}

setup() {
    cd "$BATS_TEST_TMPDIR" && ln -s "$BATS_FILE_TMPDIR/scripted" .
    [[ -e /proc/self/task/$BASHPID/children ]] || skip 'this kernel does not list children'
}

# A step of scripted that writes the pids of the program, run and the collector to ./pids.
FIND='!run=$(cut -d " " -f 4 /proc/$PPID/stat)
    echo $PPID $run $(xargs -n 1 </proc/$run/task/$run/children | grep -vx $PPID) >pids.new; mv pids.new pids'

# to_collector SIGNAL: a step that sends it, and waits for the effect.
to_collector() {
    echo "!read program run collector <pids; kill -$1 \$collector
        until grep -q '^State:.[TZ]' /proc/\$collector/status; do sleep 0.01; done"
}

@test "both forms leave the same calls, threads and stacks for the same program" {
    needs jq
    build_program recording/threads
    calls() {
        heaptrace dump trace.htr | cut -f 1,3-6,9 | cksum
        figure '[.threads[] | [.id, .name]], [.sites[] | [.allocations, [.stack[].function]]]' report --top 0 trace.htr
    }
    record ./threads 30000
    calls >collected
    heaptrace run --print none --in-process -o trace.htr ./threads 30000
    calls | diff collected -
    FORM=bare record ./threads 30000
    calls | diff collected -
    grep -q '"parser"' collected
}

@test "a thread has the name that it inherited, or was given by itself or another" {
    needs jq
    build_program recording/names
    for FORM in bare run; do
        record ./names
        assert_equal "$(figure '[.threads | sort_by(.id)[].name] | join(" ")' report trace.htr)" \
            'chief names by-prctl by-other chief'
    done
}

@test "the program has no descriptor of ours, and the collector none of the program's" {
    run -0 record ./scripted many "$FIND" '!read program run collector <pids
        ls /proc/$program/fd | xargs >program; readlink /proc/$collector/fd/* >collector' 7>seven
    ./scripted '!ls /proc/$PPID/fd | xargs >untraced' 7>seven
    diff untraced program
    grep -q trace.htr collector
    run -1 grep seven collector
    read -r _ _ collector <pids
    has_ended "$collector"
}

@test "with --in-process there is no collector" {
    heaptrace run --in-process --print none -o trace.htr ./scripted many "$FIND"
    assert_equal "$(wc -w <pids)" 2
    assert_planted 3001="$MANY"
    assert_exact
}

@test "a daemon outlives run and is recorded whole, and the collector ends with it" {
    run -0 record ./scripted "$FIND" daemon few '!until [ -e go ]; do sleep 0.02; done' many 3>&-
    read -r _ _ collector <pids
    await compgen -G 'trace.*.htr'
    TRACE=$(echo trace.*.htr)
    run -1 is_finished "$TRACE"
    run -1 has_ended "$collector"
    touch go
    await has_ended "$collector"
    assert_planted 3001="$MANY" 3002=10
    assert_exact
}

@test "a kill of the program, run and the collector at once loses no call" {
    # With no call before the stop, the collector has not even written the modules.
    for before in "many $MANY" '!true 0'; do
        run -137 record ./scripted "$FIND" "${before% *}" "$(to_collector STOP)" few '!kill -KILL $(cat pids)'
        await is_finished trace.htr
        assert_planted 3001="${before#* }" 3002=10
        assert_equal "$(summary '[.complete, .clean_exit]')" '[true,false]'
        assert_contains "$(figure '[.sites[].stack[].function]' report trace.htr)" '"few"'
    done
}

@test "a killed collector hangs nothing, and the trace says what it lacks" {
    for work in many threads; do
        run -0 --separate-stderr record ./scripted "$FIND" many "$(to_collector KILL)" "$work"
        assert_equal "$output" 'done'
        assert_contains "$stderr" 'the collector was killed'
        IFS=/ read -r made _ < <(planted 3001)
        ((made >= MANY && made < 2 * MANY))
        run -1 heaptrace check --max-peak 1G trace.htr
        assert_contains "$output" 'the collector was killed'
    done
}

@test "a collector that is killed while the program waits for it lets the program go on" {
    record ./scripted "$FIND" few "$(to_collector STOP)" '!touch stopped' threads fork many >output 2>/dev/null 3>&- &
    await test -e stopped
    sleep 0.2
    read -r _ _ collector <pids
    kill -KILL "$collector"
    wait $!
    assert_equal "$(<output)" 'done'
    assert_equal "$(summary .complete)" false
    # The child finds no collector, and records in-process.
    TRACE=$(echo trace.*.htr) assert_planted 3001="$MANY"
}

@test "a stopped collector only slows the program" {
    record ./scripted "$FIND" few "$(to_collector STOP)" '!touch stopped' threads many >output 3>&- &
    await test -e stopped
    # Longer than a thread waits for a slot whose holder has not come back.
    sleep 4
    assert_equal "$(<output)" ''
    read -r _ _ collector <pids
    kill -CONT "$collector"
    wait $!
    assert_planted 3001=$((3 * MANY))
    assert_exact
}

@test "signals that end a service or a terminal's job leave the collector to finish" {
    record ./scripted "$FIND" few '!read program run collector <pids; for s in TERM INT HUP BUS; do kill -$s $collector; done' many
    assert_planted 3001="$MANY"
    assert_exact
}

@test "a scribbled ring or channel stops that trace at worst, and no other" {
    needs jq
    # The collector finds the damage by itself, if it is given the time.
    local noticed='"!until grep -q overwrote errors; do sleep 0.02; done"'
    for SEED in $(seq "$(rounds 1 3)"); do
        for steps in "many ring $noticed many" 'many ring many' 'many channel many'; do
            rm -f trace.*
            SEED=$SEED record timeout 60 sh -c "./scripted $steps && ./scripted few; :" >said 2>errors
            assert_equal "$(xargs <said)" 'done done'
            [[ $(<errors) != *'collector was killed'* ]]
            [[ $steps != *until* ]] || assert_contains "$(<errors)" "overwrote the recorder's memory"
            # Of the traces that claim to be complete, one is the second program's, and none lacks a call.
            for TRACE in trace.*.htr; do
                [[ $(summary .complete) != true ]] || planted 3001 3002
            done >whole
            unset TRACE
            assert_equal "$(grep -vx -e '0/0 0/0' -e "$((2 * MANY))/$((2 * MANY)) 0/0" whole)" '0/0 10/10'
        done
    done
}

@test "a trace that is truncated under the collector costs no other trace" {
    run -0 --separate-stderr record sh -c './scripted many "!truncate -s 0 trace.\$PPID*.htr; sleep 0.2; kill -KILL \$PPID"
        ./scripted few'
    [[ $stderr != *'collector was killed'* ]]
    assert_equal "$(for TRACE in trace.*.htr; do planted 3002; done | grep -c '^10/10$')" 1
}

@test "a process outside the run is not served, although it has the run's environment" {
    record ./scripted '!echo "$HEAPTRACE_RUN" >run.new; mv run.new run; until [ -e go ]; do sleep 0.02; done' \
        '!grep -c memfd:heaptrace /proc/$PPID/maps >member' 3>&- &
    await test -e run
    HEAPTRACE_RUN=$(<run) FORM=bare record ./scripted few '!grep -c memfd:heaptrace /proc/$PPID/maps >stranger; :'
    touch go
    wait $!
    assert_equal "$(<member) $(<stranger)" '2 0'
}

@test "a spawned program is served although its parent is gone before it starts" {
    hazard spawn-and-go
    for _ in {1..10}; do
        assert_equal "$(record ./spawn-and-go "$(command -v grep)" -c memfd:heaptrace /proc/self/maps)" 2
    done
}

@test "a limit on descriptors that leaves the collector none does not hold the program up" {
    for limit in 6 7 8 9 10 11 12; do
        (
            exec 3>&- 4>&-
            ulimit -n "$limit"
            timeout -s KILL 20 heaptrace run --print none -o trace.htr ./scripted few
        )
    done
}

@test "the collector leaves the program most of its limit on processes" {
    needs_root
    needs setpriv
    open=$(mktemp -d -p /tmp)
    chmod 777 "$open" && cp "$BUILD"/{heaptrace,libheaptrace.so} "$open" && cd "$open"
    run setpriv --reuid 54321 --regid 54321 --clear-groups bash -c 'ulimit -u 64
        ./heaptrace run --print none -o trace.htr sh -c "for _ in \$(seq 45); do sleep 3 & done; wait"'
    rm -r "$open"
    assert_equal "$status $output" '0 '
}

@test "RSS is sampled while the program makes no call, and leaves out the recorder's memory" {
    record ./scripted few swell
    (($(facts rss | sort -n | tail -n 1) > 64 * 1024))
    untraced=$(./scripted many keep rss | head -n 1)
    for FORM in bare run; do
        record ./scripted many keep
        last=$(facts rss | tail -n 1)
        echo "$FORM: $last KiB, and $untraced KiB untraced"
        ((last > untraced - 1500 && last < untraced + 1500))
    done
}

@test "the collector prints the heap's list" {
    build_program recording/known
    run -0 --separate-stderr heaptrace run --print heap -o trace.htr ./known
    assert_equal "${stderr_lines[0]}" '[-1][10][0]---[0][50][10]'
}
