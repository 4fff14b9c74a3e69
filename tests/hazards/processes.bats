#!/usr/bin/env bats
# shellcheck disable=SC2154,SC2016
# Programs that start other processes.
load ../helpers/hazards

@test "forks among allocating threads and fork handlers give each process its own calls" {
    hazard forks
    assert_harmless ./forks
    assert_planted 3001=$((2 * MANY)) 3002=40 3003=40 3004=0 3005=0 3006=1
    assert_exact
    children=(trace.*.htr)
    assert_equal "${#children[@]}" 20
    for TRACE in "${children[@]}"; do
        assert_planted 3001=0 3002=0 3003=0 3004=2 3005=100
        assert_equal "$(summary '[.complete, .unknown_frees, [.threads[].id]]')" '[true,1,[0]]'
    done
}

@test "however a process is started, its calls are in one trace of its own" {
    hazard spawns
    for way in vfork posix_spawn system daemon _Fork clone; do
        echo "by $way"
        [[ $way != _Fork ]] || grep -q _Fork spawns || continue
        rm -f trace.*
        assert_harmless ./spawns "$way"
        assert_planted 3001=1010 3002=0
        assert_exact
        assert_equal "$(for TRACE in trace.*.htr; do planted 3001 3002; done | grep -v '^0/0 0/0$')" \
            "0/0 $MANY/$MANY"
    done
}

@test "a process that executes again and again replaces none of its traces" {
    hazard plain
    assert_harmless env env env ./plain
    traces=(trace*.htr)
    assert_equal "${#traces[@]}" 4
    assert_equal "$(for TRACE in "${traces[@]}"; do planted 3001; done | sort | xargs)" '0/0 0/0 0/0 10/10'
}

@test "a script of many commands leaves a small trace of each" {
    hazard plain
    count=$(rounds 100 500)
    assert_harmless bash -c 'for i in $(seq "$0"); do ./plain "$i"; done; exit 0' "$count"
    # One trace of each command, and at most one of the forked shell that became it.
    mapfile -t traces < <(grep -laF "$PWD/plain" trace.*.htr)
    assert_equal "${#traces[@]}" "$count"
    # Apart from the others, which each command would otherwise look through for its caveat.
    mkdir apart
    for TRACE in "${traces[@]}"; do ln -f "$TRACE" apart/trace.htr && heaptrace dump apart/trace.htr; done >calls.tsv
    assert_equal "$(grep -c $'\tmalloc\t3001\t' calls.tsv)" $((count * (count + 1) / 2))
    kibibytes=$(du -ck trace*.htr | tail -1 | cut -f1)
    echo "$kibibytes KiB on disk"
    ((kibibytes < count * 64))
}

@test "a forked worker that drops root before its first call has a trace" {
    needs_root
    hazard workers
    mkdir jail
    chmod 755 .
    assert_harmless ./workers
    workers=(trace.*.htr)
    assert_equal "${#workers[@]}" 6
    for TRACE in "${workers[@]}"; do
        assert_planted 3001="$MANY"
        assert_exact
    done
}

@test "a child that lives on does not make its parent's trace look unfinished" {
    hazard outlived
    mkfifo input
    exec {input}<>input
    record ./outlived <input 3>&- {input}>&-
    assert_planted 3001="$MANY"
    assert_exact
    exec {input}>&-
}
