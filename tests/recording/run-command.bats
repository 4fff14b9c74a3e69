#!/usr/bin/env bats
# shellcheck disable=SC2154,SC2016
load ../helpers/common

@test "run passes on input, output, arguments and the exit status" {
    run -9 --separate-stderr heaptrace run --print none sh -c 'read -r line; echo "$line $1"; echo oops >&2; exit 9' \
        sh --help <<<hello
    assert_equal "$output" 'hello --help'
    assert_equal "$stderr" oops
}

@test "run ends with a summary and a next command that works" {
    build_program recording/known
    run -0 --separate-stderr heaptrace run -o "it's 100%%.htr" ./known
    assert_equal "$output" ''
    assert_contains "$stderr" 'recorded 7 calls of ./known'
    assert_contains "$stderr" 'peak           56 B'
    assert_contains "$stderr" 'live at exit   50 B in 1 block'
    eval "${stderr_lines[-1]#Next: }"
}

@test "run lists several processes, largest first, and none of an earlier run" {
    build_program recording/known
    build_program recording/threads
    heaptrace run -o t.htr sh -c './known; ./known; ./known; :'
    run -0 --separate-stderr heaptrace run -o t.htr sh -c './known; ./threads 1000; :'
    assert_equal "$(grep -cE ' known$' <<<"$stderr")" 1
    assert_equal "$(grep -oE ' (known|threads)$' <<<"$stderr" | xargs)" 'threads known'
    assert_contains "${stderr_lines[0]}" 'processes, largest first'
}

@test "run dies of the program's signal, after summing up all of its calls" {
    needs perl jq
    build_program recording/threads
    run -0 --separate-stderr perl -e 'system @ARGV; print $? & 127' heaptrace run -o t.htr ./threads 100 kill
    assert_equal "$output" 9
    assert_contains "$stderr" "recorded $(figure .events report t.htr) calls"
}

@test "run passes on a signal that is sent to it" {
    mkfifo ready
    heaptrace run sh -c 'trap "exit 42" TERM; echo >ready; for i in $(seq 300); do sleep 0.1; done' 3>&- &
    read -r <ready
    kill -TERM $!
    wait $! || status=$?
    assert_equal "$status" 42
}

@test "on a terminal, run stops and ends when the program does, and only then" {
    build_program recording/job
    job() { ./job heaptrace run --print none bash -c "$1" 3>&-; }
    pause='until [[ $resumed ]]; do sleep 0.05 & wait; done'
    assert_equal "$(job "trap resumed=1 CONT; echo z; $pause; exit 3")" 'stopped, exit 3'
    assert_equal "$(job "trap 'kill -STOP \$\$; exit 4' TSTP; echo z; $pause")" 'stopped, exit 4'
    assert_equal "$(job "trap 'sleep 0.2; exit 5' TSTP; echo z; $pause")" 'exit 5'
    assert_equal "$(job 'kill -STOP $$; kill -TSTP $$; exit 6')" 'stopped, stopped, exit 6'
    assert_equal "$(job 'echo c; exec sleep 30')" 'signal 2'
}

@test "a program that a script stops and resumes by its pid does not leave run stopped" {
    mkfifo ready
    timeout -s KILL 20 heaptrace run --print none sh -c 'echo $$ >ready; kill -STOP $$; exit 7' 3>&- &
    read -r program <ready
    until grep -q '^State:.T' "/proc/$program/status"; do sleep 0.05; done
    sleep 0.1
    kill -CONT "$program"
    wait $! || status=$?
    assert_equal "$status" 7
}

@test "the other end of a pipe sees the program close it" {
    mkfifo closing proceed
    heaptrace run --print none sh -c 'exec >&- 4>&-; read -r word <proceed' >closing 4>&1 3>&- &
    run timeout 10 cat closing
    echo >proceed
    wait $!
    assert_equal "$status" 0
}

@test "killing run kills the program" {
    mkfifo output never
    heaptrace run bash -c 'echo; read -rt 10 <>never; echo survived' >output 3>&- &
    { read -r && kill -KILL $! && cat; } <output >rest
    assert_equal "$(<rest)" ''
}

@test "the program inherits the signal mask and dispositions that run was given" {
    inherited() { (trap '' PIPE USR1 && exec "$@" grep -E '^Sig(Blk|Ign)' /proc/self/status); }
    assert_equal "$(inherited heaptrace run --print none)" "$(inherited env)"
}

@test "run refuses a bad flag, variable, program or place before it starts anything" {
    assert_refused '--stacks: "lots"' run --stacks lots touch ran
    assert_refused '--heap-size' run --policy heap4 touch ran
    assert_refused '--heap-size' run --enforce touch ran
    HEAPTRACE_ALIGN=3 assert_refused HEAPTRACE_ALIGN run touch ran
    assert_refused 'cannot create' run -o missing/t.htr touch ran
    assert_refused 'a folder' run -o "$PWD" touch ran
    assert_refused 'a device' run -o /dev/null touch ran
    assert_refused 'not found on PATH' run no-such-program
    touch plain
    assert_refused 'Permission denied' run ./plain
    printf '#!/no/such/shell\n' >script && chmod +x script
    assert_refused 'interpreter is missing' run ./script
    [[ ! -e ran ]]
}

@test "run --compress leaves only a compressed trace, which reads the same" {
    needs zstd jq
    build_program recording/known
    run -0 --separate-stderr heaptrace run --compress -o t.htr ./known
    assert_equal "$(echo t.*)" t.htr.zst
    assert_equal "${stderr_lines[-1]}" 'Next: heaptrace report t.htr.zst'
    assert_equal "$(figure '[.events, .complete]' report t.htr.zst)" '[7,true]'
    heaptrace run --compress -o t.htr ./known
    assert_equal "$(echo t.*)" 't.htr.zst t.htr.zst.old'
}

@test "run --compress keeps the original if zstd fails or is missing" {
    build_program recording/known
    mkdir bin
    PATH=$PWD/bin "$BUILD/heaptrace" run --compress -o t.htr ./known 2>errors
    assert_contains "$(<errors)" 'zstd is not installed'
    printf '#!/bin/sh\necho half; exit 1\n' >bin/zstd && chmod +x bin/zstd
    PATH=$PWD/bin "$BUILD/heaptrace" run --compress -o t.htr ./known 2>errors
    assert_contains "$(<errors)" 't.htr stays uncompressed'
    assert_equal "$(echo t.*)" 't.htr t.htr.old'
    heaptrace replay --verify t.htr
}
