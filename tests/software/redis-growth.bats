#!/usr/bin/env bats
# What `heaptrace leaks` says of a real server under a steady load.
load ../helpers/hazards

FIRST_KEYS=600
ROUNDS=80
ROUND_US=100000
KEYS_A_ROUND=20
VALUE_BYTES=2000

ask_redis() {
    timeout 60 redis-cli -s redis.sock "$@"
}

# set_keys PREFIX COUNT: prints the commands that store so many new keys and read them back.
set_keys() {
    awk -v prefix="$1" -v count="$2" -v size="$VALUE_BYTES" 'BEGIN {
        for (i = 0; i < count; i++) printf "SET %s:%05d %0" size "d\r\nGET %s:%05d\r\n", prefix, i, i, prefix, i
    }'
}

# The load is light and each round is due at a fixed time, so a slow machine gives the same pace as a fast one.
steady_load() {
    local start=${EPOCHREALTIME//[!0-9]/} round early
    set_keys first "$FIRST_KEYS"
    for ((round = 1; round <= ROUNDS; round++)); do
        set_keys $((10000 + round)) "$KEYS_A_ROUND"
        early=$((start + round * ROUND_US - ${EPOCHREALTIME//[!0-9]/}))
        ((early <= 0)) || sleep "${early}e-6"
    done
}

# serve_load [FLAG...]: leaves the server's trace in trace.htr, and its statistics in info.txt.
serve_load() {
    needs redis-server redis-cli jq
    tracing
    # The slow log is off, since it grows on a machine that is busy.
    env "${TRACING[@]}" redis-server --port 0 --unixsocket redis.sock --save '' --dir . \
        --slowlog-log-slower-than -1 "$@" >redis.log 2>&1 3>&- &
    server=$!
    await test -S redis.sock
    steady_load | ask_redis --pipe
    ask_redis info | tr -d '\r' >info.txt
    ask_redis shutdown nosave
    wait "$server"
    server=
}

teardown() {
    [[ -z ${server:-} ]] || kill "$server"
}

@test "redis with maxmemory shows no growth" {
    serve_load --maxmemory 2mb --maxmemory-policy allkeys-lru
    (($(sed -n 's/^evicted_keys://p' info.txt) >= ROUNDS * KEYS_A_ROUND))
    heaptrace leaks trace.htr
    # No caveat, so the trace was long enough to judge.
    assert_equal "$(figure '[.growth_bytes, .caveats]' leaks trace.htr)" '[0,[]]'
}

@test "redis without maxmemory grows at the sites of its keys" {
    serve_load
    heaptrace leaks trace.htr
    heaptrace leaks trace.htr --json >leaks.json
    # Every key has its value and an entry in the table.
    local keys=$((FIRST_KEYS + ROUNDS * KEYS_A_ROUND))
    jq -e ".sites[0] | .live_blocks == $keys and .live_bytes >= $keys * $VALUE_BYTES" leaks.json
    jq -e "any(.sites[]; .live_blocks == $keys and any(.stack[]; .function == \"dbAdd\"))" leaks.json
    # Nothing else is named, but for the table itself.
    jq -e "all(.sites[]; .live_blocks == $keys or any(.stack[]; .function == \"dbAdd\"))" leaks.json
}
