#!/usr/bin/env bats
# shellcheck disable=SC2154
load ../helpers/common

teardown() {
    [[ ! -S tmux.socket ]] || terminal kill-server || true
    [[ -z ${feed-} ]] || exec {feed}>&-
}

terminal() {
    tmux -S tmux.socket -f /dev/null "$@"
}

# eventually COMMAND...: tries for up to 30 seconds.
eventually() {
    for _ in {1..600}; do
        "$@" && return
        sleep 0.05
    done
    echo "never held: $*"
    [[ ! -S tmux.socket ]] || terminal capture-pane -p
    return 1
}

shows() {
    terminal capture-pane -p | grep -qE -- "$1"
}

pane_is() {
    [[ $(terminal display -p "$1") == "$2" ]]
}

# start_program [WRAPPER...]: starts a program that allocates a mebibyte for each byte written to $feed.
start_program() {
    build_program watch/steps
    mkfifo input
    HEAPTRACE_OUTPUT=trace.htr LD_PRELOAD=$LIBRARY "$@" ./steps <input 3>&- &
    program=$!
    exec {feed}>input
    printf xx >&"$feed"
}

# Starts watch from a shell in an 80 by 24 terminal.
start_watch() {
    needs tmux
    start_program
    terminal new-session -d -x 80 -y 24 "LC_ALL=C PS1='$ ' HISTFILE= PATH='$PATH' bash --norc" {feed}>&- 3>&-
    terminal send-keys 'stty -g >before; heaptrace watch trace.htr --interval 50' Enter
    eventually shows 'live +2\.0 MiB'
}

assert_given_back() {
    eventually pane_is '#{alternate_on} #{cursor_flag} #{wrap_flag}' '0 1 1'
    eventually shows '^\$ ?$'
    terminal send-keys 'echo "status $?"; stty -g | cmp - before && echo "modes are" as before' Enter
    eventually shows 'modes are as before'
    eventually shows "status $1$"
}

@test "watch follows a running program, and q gives the terminal back" {
    start_watch
    eventually shows "^steps \(pid $program\) +running"
    eventually shows 'footprint +2\.0 MiB'
    eventually shows 'calls/s .* threads +1'
    printf xtxx >&"$feed"
    eventually shows '5\.0 MiB +6 +6\.0 MiB +grow_cache'
    terminal send-keys s
    eventually shows 'Sites by calls'
    terminal send-keys q
    assert_given_back 0
    kill -0 "$program"
}

@test "Ctrl-C gives the terminal back" {
    start_watch
    terminal send-keys C-c
    assert_given_back 0
}

@test "Ctrl-Z gives the terminal back, and fg takes it again" {
    start_watch
    terminal send-keys C-z
    assert_given_back 148
    terminal send-keys fg Enter
    eventually shows 'live +2\.0 MiB'
    terminal send-keys q
    assert_given_back 0
}

@test "the view follows the terminal's size" {
    start_watch
    eventually shows '^  #{76}$'
    terminal resize-window -x 120 -y 30
    eventually shows '^  #{116}$'
    terminal resize-window -x 40 -y 14
    eventually shows '^  #{36}$'
    eventually shows '^steps \(pid'
    eventually shows '^Heap, 0 to 2\.0 MiB  0 holes, largest 0 B$'
    eventually shows '2\.0 MiB +grow_cache'
}

@test "when the program ends, its final state stays on the screen" {
    start_watch
    printf x >&"$feed"
    exec {feed}>&-
    eventually shows 'Next: heaptrace report trace.htr'
    eventually shows '^steps .* exited'
    eventually shows 'live +3\.0 MiB'
    assert_given_back 0
}

@test "it follows a wrapper's exec into the real program, and names that trace afterwards" {
    start_program env env
    eventually test -s "trace.$program.2.htr"
    timeout 60 heaptrace watch trace.htr --interval 20 >lines 2>notes {feed}>&- 3>&- &
    watch=$!
    eventually grep -q 'running  live 2.0 MiB' lines
    exec {feed}>&-
    wait "$watch" "$program"
    assert_contains "$(tail -n 1 lines)" 'exited  live 2.0 MiB'
    assert_contains "$(<notes)" 'going on with'
    run -0 --separate-stderr heaptrace watch "trace.$program.htr"
    assert_equal "${#lines[@]}" 1
    assert_contains "$stderr" "went on in trace.$program.2.htr"
}

@test "without a terminal it prints plain lines until the program is killed" {
    start_program
    timeout 60 heaptrace watch trace.htr --interval 20 >lines {feed}>&- 3>&- &
    watch=$!
    eventually grep -q 'running  live 2.0 MiB' lines
    printf x >&"$feed"
    eventually grep -q 'running  live 3.0 MiB' lines
    kill -KILL "$program"
    wait "$watch"
    assert_contains "$(tail -n 1 lines)" 'ended without a normal exit  live 3.0 MiB'
    assert_contains "$(tail -n 1 lines)" 'top 3.0 MiB in grow_cache'
    run -1 grep '[[:cntrl:]]' lines
}

@test "following a busy program ends on the figures of report and replay" {
    needs jq
    "${CC:-cc}" -O2 -pthread "$ROOT/tests/workloads/churn.c" -o churn
    record ./churn 4 100000 500 3>&- &
    eventually test -s trace.htr
    timeout 60 heaptrace watch trace.htr --interval 10 --json >lines
    wait $!
    keys='[.complete, .events, .live_bytes, .peak_bytes]'
    assert_equal "$(tail -n 1 lines | jq -c "$keys")" "$(figure "$keys" report trace.htr)"
    assert_equal "$(tail -n 1 lines | jq .footprint)" "$(figure .footprint replay trace.htr)"
}

@test "a finished trace of any kind gives one line" {
    run -0 heaptrace watch "$FIXTURES/inputs/classic.rep"
    assert_equal "${#lines[@]}" 1
    assert_contains "$output" 'ended  live '
}

@test "a missing trace and a bad interval are refused" {
    assert_refused missing.htr watch missing.htr
    assert_refused 'at least 10' watch "$FIXTURES/inputs/classic.rep" --interval 0
}
