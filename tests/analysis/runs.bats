#!/usr/bin/env bats
# shellcheck disable=SC2154,SC2016
# All the processes of a run: --all, --process, and check through exec.
load ../helpers/sites

MIB=1048576

setup() {
    needs jq
    cd "$BATS_TEST_TMPDIR" || return
}

run_family() {
    [[ -e family ]] || build_program selection/family
    heaptrace run --print none -o run.htr ./family "$@" | cat
}

# Builds three test programs and a Makefile that runs them.
make_suite() {
    needs make
    build_program selection/unit
    cp unit test_parser && cp unit test_codec && cp unit test_queue
    printf 'test:\n\t@./test_parser\n\t@./test_codec\n\t@./test_queue\n' >Makefile
}

@test "check follows its process through exec" {
    echo 'void *malloc(unsigned long); int main(void) { return !malloc(100 << 20); }' | "${CC:-cc}" -x c - -o app
    heaptrace run -o app.htr env MODE=test sh -c 'exec ./app'
    run -1 heaptrace check --max-peak 1M app.htr
    assert_contains "$(squeezed "$output")" '100 MiB in app (pid'
    assert_equal "$(figure '[.budgets[0].actual, [.processes[].program]]' check --max-peak 1G app.htr)" \
        "[$((100 * MIB)),[\"env\",\"sh\",\"app\"]]"
    assert_contains "$(heaptrace report app.htr)" 'app.htr ends with an exec, and the program went on in app.'
}

@test "what a wrapper holds at its exec is no leak" {
    build_program selection/unit
    heaptrace run -o app.htr sh -c 'exec ./unit'
    heaptrace check --max-leaked 0 app.htr
    assert_equal "$(figure '[.leaked_bytes, .exec_bytes > 0, .live_bytes - .exec_bytes - .runtime_bytes, .caveats]' \
        report --all app.htr)" '[0,true,0,[]]'
    run -1 heaptrace check --max-leaked 0 --max-footprint 400 app.htr
}

@test "check --all names the one test of a suite that leaks" {
    make_suite
    LEAK=1 heaptrace run -o suite.htr make test
    run -1 heaptrace check suite.htr --all --max-leaked 0
    assert_contains "$(squeezed "$output")" '800 B in test_codec (pid'
    assert_lacks "$output" test_parser
    run -1 heaptrace check suite.htr --process '^test_' --max-leaked 0 --json
    assert_equal "$(jq -c '[(.processes | length), (.budgets[0] | .actual, .processes[].program, .sites[].leaked_bytes)]' <<<"$output")" \
        '[3,800,"test_codec",500,300]'
    # Each process is held to the budget by itself.
    heaptrace check suite.htr --process '^test_' --max-allocations 2 --max-footprint 800
    run -1 heaptrace check suite.htr --process '^test_' --max-footprint 799
}

@test "diff --all matches processes by program, and finds the leak" {
    make_suite
    heaptrace run -o before.htr make test
    LEAK=1 heaptrace run -o after.htr make test
    assert_equal "$(figure '[.sites[] | select(.program // "" | test("^test_")) | [.program, .change.leaked_bytes, .stack[0].line]]' \
        diff --all before.htr after.htr --sort live --top 0)" '[["test_codec",800,null]]'
    assert_equal "$(figure '.programs[0] | [.program, .old.leaked_bytes, .new.leaked_bytes]' \
        diff --all before.htr after.htr)" '["test_codec",0,800]'
    # The function's bytes come from two lines, so both are named.
    run -0 heaptrace diff --all before.htr after.htr --sort live
    assert_contains "$(squeezed "$output")" '+800 B 0 B 800 B run_case (unit.c:12,9) in test_codec'
    assert_contains "$(heaptrace diff before.htr after.htr)" 'leaves out 3 other traces'
}

@test "counts are sums, sites are merged, and the peak is the highest sum at one time" {
    run_family together 3
    for key in events allocations bytes_allocated live_bytes leaked_bytes; do
        sum=0
        for trace in run*.htr; do
            sum=$((sum + $(figure ".$key" report "$trace")))
        done
        assert_equal "$(figure ".$key" report --all run.htr)" "$sum"
    done
    assert_equal "$(figure '[.peak_bytes, (.sites[] | [.stack[0].function, .allocations, .peak_bytes])]' report --all run.htr)" \
        "[$((6 * MIB)),[\"child_holds\",3,$((6 * MIB))]]"
    assert_equal "$(figure '.processes | .[0].pid as $parent | map([.program, .parent_pid == $parent, .peak_bytes, .leaked_bytes]) | sort' \
        report --all run.htr)" "$(jq -nc "[0, 1, 2, 3] | map([\"family\", . > 0, . * $MIB, . * $MIB])")"
    assert_contains "$(squeezed "$(heaptrace report --all run.htr)")" '6.0 MiB 6.0 MiB 3 total'
}

@test "processes that run in turn never add up, and a moment between them holds nothing" {
    run_family in-turn 30
    assert_equal "$(figure '[.peak_bytes, .leaked_bytes]' report --all run.htr)" "[$MIB,$((30 * MIB))]"
    assert_equal "$(figure '[.live_bytes, ([.processes[].leaked_bytes] | add)]' report --all run.htr --at mark:after)" '[0,0]'
    assert_equal "$(figure '[.live_bytes, ([.processes[].leaked_bytes] | add)]' report --all run.htr --at peak)" "[$MIB,$MIB]"
    assert_equal "$(figure '[.events, .peak_bytes]' report --all run.htr --from mark:after)" "[2,$((MIB / 2))]"
}

@test "--process takes a pid or a pattern, from any trace of the run" {
    run_family together 2
    read -r pid path < <(figure '.processes[] | select(.peak_bytes == 2097152) | "\(.pid) \(.path)"' report --all run.htr)
    assert_equal "$(figure .peak_bytes report run.htr --process "$pid")" $((2 * MIB))
    assert_equal "$(figure .peak_bytes report "$path" --process 'fam*y$')" $((3 * MIB))
    assert_equal "$(heaptrace export "$path" --all --format folded | sed 's/.*;//')" "child_holds $((3 * MIB))"
    assert_refused 'has no such process' report run.htr --process nginx
    assert_refused '--all needs a recording' report --all "$FIXTURES/inputs/device.csv"
}

@test "the traces of an earlier run, and copies, are never mixed in" {
    run_family together 3
    cp run.htr kept.htr
    run_family together 2
    for trace in run.[0-9]*.htr; do
        cp "$trace" "copy-of-${trace//./-}.htr"
    done
    assert_equal "$(figure '[(.processes | length), .peak_bytes]' report --all run.htr)" "[3,$((3 * MIB))]"
    for earlier in run.htr.old kept.htr; do
        assert_equal "$(figure '[(.processes | length), .peak_bytes]' report --all "$earlier")" "[4,$((6 * MIB))]"
    done
}

@test "compressed traces of a run are found" {
    needs gzip
    run_family together 2
    gzip run*.htr
    assert_equal "$(figure '[(.processes | length), .peak_bytes]' report --all run.htr.gz)" "[3,$((3 * MIB))]"
}

@test "the trace of a daemon's parent says that it is empty, and where the calls are" {
    run_family daemon
    assert_equal "$(figure '[.events, .caveats[].kind]' report run.htr)" '[0,"no_calls","other_processes"]'
    assert_contains "$(heaptrace report run.htr)" 'is family with a peak of 3.0 MiB'
    run -1 heaptrace check --all run.htr --max-peak 1M
}

@test "nginx's master and its two workers make one report" {
    PATH=$PATH:/usr/sbin
    needs nginx
    mkdir logs
    cat >nginx.conf <<END
daemon off;
user $(id -un) $(id -gn);
worker_processes 2;
pid nginx.pid;
events { worker_connections 2048; }
END
    heaptrace run --print none -o nginx.htr nginx -p "$PWD" -c nginx.conf -e stderr 2>errors 3>&- &
    for _ in {1..300}; do
        [[ $(figure '[.processes[] | select(.peak_bytes > 400000)] | length' report --all nginx.htr 2>/dev/null) != 2 ]] || break
        sleep 0.1
    done
    sleep 0.1
    kill -QUIT "$(<nginx.pid)"
    wait $!
    assert_equal "$(figure '[.complete, [.processes[].program], .peak_bytes >= ([.processes[1:][].peak_bytes] | add)]' \
        report --all nginx.htr)" '[true,["nginx","nginx","nginx"],true]'
    assert_contains "$(heaptrace report nginx.htr)" 'leaves out 2 other traces'
}

@test "2,000 processes are read with the files and memory of those alive at once" {
    run_family in-turn 2000
    # All of their two million blocks at once would take over 100 MB.
    run -0 --separate-stderr bash -c 'ulimit -n 32 -v 60000 && heaptrace report --all run.htr --json'
    assert_equal "$(jq -c '[(.processes | length), .peak_bytes, .allocations, (.sites | length)]' <<<"$output")" \
        "[2001,$MIB,2048001,2]"
}

@test "an exec into a program that is not traced always gets a caveat" {
    for _ in 1 2 3 4 5; do
        heaptrace run --print none -o app.htr env -i true
        assert_equal "$(figure '[.clean_exit, .caveats[].kind]' check --max-leaked 1M app.htr)" '[false,"no_exit"]'
    done
    heaptrace run --print none -o app.htr env -i sleep 0.5
    assert_contains "$(heaptrace report app.htr)" 'went on by exec in a program that was not traced'
}

# mostly_paused TRACE PROGRAM...: records a program that ends with a pause of $PAUSE_MS. The pause is doubled until
# it is over two thirds of the run, however slowly a busy machine starts the program.
mostly_paused() {
    local start
    for PAUSE_MS in 600 1200 2400 4800 9600; do
        start=${EPOCHREALTIME//[!0-9]/}
        PAUSE_MS=$PAUSE_MS heaptrace run --print none -o "$@"
        ((${EPOCHREALTIME//[!0-9]/} - start > 1500 * PAUSE_MS)) || return 0
    done
    return 1
}

@test "a share of the time is the same moment alone, in a run and for some of its processes" {
    echo '#include <stdlib.h>
        #include <unistd.h>
        int main(int count, char **words) { return !malloc(40000) || usleep(count > 1 && words ? 0 : 1000 * atoi(getenv("PAUSE_MS"))); }' |
        "${CC:-cc}" -x c - -o early
    mostly_paused alone.htr ./early
    assert_equal "$(figure .live_bytes report alone.htr --from 50%)" 0
    assert_equal "$(figure .live_bytes report alone.htr --from 50% --all)" 0
    assert_equal "$(figure .live_bytes report alone.htr --at 100% --all)" 40000

    mostly_paused run.htr sh -c './early brief; sleep "${PAUSE_MS}e-3"; true'
    assert_equal "$(figure .live_bytes report run.htr --process early)" 40000
    assert_equal "$(figure .live_bytes report run.htr --process early --from 50%)" 0
    assert_equal "$(figure .live_bytes report run.htr --process early --at $((PAUSE_MS * 2 / 3))ms)" 0
    assert_equal "$(figure '.live_bytes < 40000' report run.htr --all --at 100%)" true
    assert_equal "$(figure '.new.live_bytes < 40000' diff run.htr --all --from 50% --to end)" true
    assert_refused 'is before --from' check run.htr --all --from 90% --at 0 --max-leaked 0
}

@test "a trace of the run that has no header makes it incomplete" {
    make_suite
    heaptrace run -o suite.htr make test
    : >suite.notes.htr
    : >suite.1.htr && touch -d yesterday suite.1.htr
    heaptrace check suite.htr --process '^test_' --max-leaked 0
    : >suite.2.htr
    run -1 heaptrace check suite.htr --process '^test_' --max-leaked 0
    assert_contains "$output" '1 trace beside suite.htr cannot be read'
}

@test "a link to a trace leads to its run" {
    make_suite
    LEAK=1 heaptrace run -o app.htr env ./test_codec
    mkdir links && ln -s ../app.htr links/latest.htr
    run -1 heaptrace check links/latest.htr --max-leaked 0
    assert_contains "$(squeezed "$output")" '800 B in test_codec (pid'
}

@test "--process prefers a program of exactly that name, and the next command keeps the choice" {
    make_suite
    cp unit test
    heaptrace run -o run.htr sh -c './test; ./test_queue; true'
    assert_equal "$(figure '[.processes[].program]' report run.htr --process test)" '["test"]'
    assert_equal "$(figure '[.processes[].program]' report run.htr --process tes)" '["test","test_queue"]'
    run -0 heaptrace report run.htr --process test --thread 0
    assert_contains "$output" 'Only the calls in process test of thread 0'
    assert_contains "$output" 'Next: heaptrace report run.htr --thread 0 --process test '
}
