#!/usr/bin/env bats
# shellcheck disable=SC2154,SC2016
# Real programs live through 200 attaches, and do not grow by them.
load ../helpers/attach

mappings() {
    wc -l <"/proc/$SUBJECT/maps"
}

# Every other attach samples.
attach_200_times() {
    local round before sampling=(--stacks=128 --sample=64K)
    needs_root
    for ((round = 0; round < 200; round++)); do
        heaptrace attach "$SUBJECT" -o trace.htr --seconds 0.01 "${sampling[round % 2]}" 2>tool.err || { cat tool.err && false; }
        assert_equal "$(grep warning tool.err | grep -v 'seems to hold')" ''
        ((round != 9)) || before=$(mappings)
    done
    (($(mappings) < before + 50))
}

@test "Debian's python3 computes the same while it is attached to 200 times" {
    needs /usr/bin/python3
    start_ready /usr/bin/python3 -u -c '
import json, math, select, sys
def compute(): return json.loads(json.dumps([[math.sin(i), "x" * i] for i in range(1000)]))
first = compute()
print("ready")
while not select.select([sys.stdin], [], [], 0)[0]: assert compute() == first
print("steady")'
    attach_200_times
    exec 7>&-
    wait "$SUBJECT"
    has_said steady
}

@test "redis under load loses no request while it is attached to 200 times" {
    needs redis-server redis-cli
    start redis-server --port 0 --unixsocket redis.sock --save ''
    await redis-cli -s redis.sock ping
    stdbuf -oL redis-cli -s redis.sock -r -1 incr counter >counts 3>&- &
    STARTED+=($!)
    attach_200_times
    kill "$!"
    assert_equal "$(awk '$1 != NR' counts)" ''
    assert_equal "$(redis-cli -s redis.sock ping)" PONG
}

@test "a wait in epoll_wait is not interrupted by 200 attaches" {
    start_obedient
    attach_200_times
    assert_malloc_is plain
}
