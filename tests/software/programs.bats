#!/usr/bin/env bats
# shellcheck disable=SC2154,SC2016
# Software that nobody here wrote behaves as untraced, and leaves exact traces.
load ../helpers/hazards

# assert_all_exact COUNT: there are at least that many traces, and each is whole and replays to what its
# mirror saw. Only a forked process, which inherits blocks, may free one that it did not make.
assert_all_exact() {
    needs jq
    local traces=(trace*.htr)
    ((${#traces[@]} >= $1))
    for TRACE in "${traces[@]}"; do
        echo "$TRACE"
        read -r complete unknown_frees brief < <(
            summary '"\(.complete) \(.unknown_frees) \(.events < 256 and (.clean_exit | not))"'
        )
        assert_equal "$complete" true
        ((unknown_frees == 0)) || assert_contains "$(heaptrace report "$TRACE")" 'inherited by fork'
        # An image that ends by exec or _exit within its first batch has no figures to verify against.
        heaptrace replay --verify "$TRACE" >/dev/null || assert_equal "$? $brief" '2 true'
    done
    TRACE=trace.htr
    (($(summary .allocations) > 100))
}

@test "git commits, packs with threads, clones and searches" {
    needs git
    export GIT_CONFIG_GLOBAL=/dev/null GIT_CONFIG_SYSTEM=/dev/null
    export GIT_{AUTHOR,COMMITTER}_{NAME=test,EMAIL=test@example.org,DATE='2020-01-01T00:00:00Z'}
    assert_harmless bash -ec 'rm -rf repo copy; git init -q -b main repo; cd repo
        for folder in core tools docs; do cp -r "$0/$folder" .; git add .; git commit -qm "$folder"; done
        git -c pack.threads=4 gc -q; git clone -q "file://$PWD" ../copy
        git -C ../copy log --stat; git grep --threads 4 -c include; git fsck' "$ROOT"
    assert_all_exact 10
}

@test "make -j2 runs gcc" {
    needs gcc
    assert_harmless bash -ec 'rm -rf out; make -s -j2 -C "$0" CC=gcc BUILD="$PWD/out" \
        "$PWD"/out/obj/core/base/{map,text,units,error}.o; cksum out/obj/core/base/*.o' "$ROOT"
    assert_all_exact 12
}

@test "a bash script uses pipes, subshells, jobs and traps" {
    cat >script <<'END'
declare -A count
trap 'echo caught' USR1
trap 'echo "${#count[@]} words"' EXIT
while read -r word; do count[$word]=$((${count[$word]:-0} + 1)); done < <(seq 3000 | rev | cut -c1-2)
for word in "${!count[@]}"; do echo "$word ${count[$word]}"; done | sort -n | tail -3
(echo "$(echo "$(echo nested)")") &
wait
kill -USR1 $$
exit 7
END
    assert_harmless bash script
    assert_all_exact 6
}

@test "xz compresses and decompresses with threads" {
    needs xz
    seq 1000000 >numbers
    assert_harmless xz -1 -T4 --block-size=256K -c numbers
    assert_all_exact 1
    (($(summary '.threads | length') > 1))
    xz -1 -T4 --block-size=256K numbers
    assert_harmless xz -d -T4 -c numbers.xz
    assert_all_exact 1
}

@test "node runs compiled code, a worker and a child" {
    needs node
    cat >script.js <<'END'
const { Worker, isMainThread, parentPort } = require('worker_threads');
let total = 0;
for (let i = 0; i < 100000; i++) total += JSON.parse(JSON.stringify({ i })).i + Buffer.alloc(i % 999).length;
if (isMainThread) {
    console.log(total, require('child_process').execSync('echo child').toString());
    new Worker(__filename).on('message', console.log);
} else {
    parentPort.postMessage(require('zlib').gzipSync(String(total)).length);
}
END
    assert_harmless node script.js
    assert_all_exact 2
}

@test "java compiles and runs a threaded program" {
    needs java javac
    cat >Sum.java <<'END'
import java.nio.ByteBuffer;
import java.util.stream.IntStream;

public class Sum {
    public static void main(String[] arguments) throws Exception {
        System.out.println(IntStream.range(0, 100000).parallel()
            .mapToLong(i -> ByteBuffer.allocateDirect(i % 99).capacity() + ("n" + i).hashCode()).sum());
        new ProcessBuilder("echo", "child").inheritIO().start().waitFor();
    }
}
END
    assert_harmless java -Xmx256m Sum.java
    assert_all_exact 2
}

@test "gdb stops and steps a program that is traced too" {
    needs gdb
    hazard plain
    assert_harmless gdb -nx -q -batch -iex 'set debuginfod enabled off' -ex 'set print inferior-events off' \
        -ex 'set print address off' -ex 'break plant' -ex run -ex backtrace -ex next -ex 'print count' \
        -ex 'print no_such_name' -ex delete -ex 'tbreak exit' -ex continue -ex 'print $_siginfo.si_signo' ./plain
    assert_contains "$(<traced.out)" 'plant (size=3001, count=10)'
    assert_all_exact 2
    assert_contains "$(for TRACE in trace.*.htr; do planted 3001; done)" 10/10
}

# Sets `server` and `port`. A client connects only once our own server has said that the port is its.
start_redis() {
    for _ in {1..10}; do
        port=$((20000 + RANDOM % 10000))
        : >redis.log
        env "$@" redis-server --bind 127.0.0.1 --port "$port" --save '' --dir . >redis.log 2>&1 3>&- &
        server=$!
        for _ in {1..300}; do
            if grep -q 'Ready to accept' redis.log; then return; fi
            kill -0 "$server" 2>/dev/null || continue 2
            sleep 0.1
        done
        break
    done
    return 1
}

ask_redis() {
    timeout 60 redis-cli -h 127.0.0.1 -p "$port" "$@"
}

# redis_session [VARIABLE=VALUE...]: prints what must not depend on tracing.
redis_session() {
    rm -f dump.rdb
    start_redis "$@"
    local benchmark=(timeout 120 redis-benchmark -h 127.0.0.1 -p "$port" -n 20000 -c 10 -q)
    "${benchmark[@]}" -t set,get,incr,lpush >/dev/null
    ask_redis bgsave
    "${benchmark[@]}" -t incr,lpop >/dev/null
    for _ in {1..300}; do
        if grep -q 'Background saving terminated with success' redis.log; then break; fi
        sleep 0.1
    done
    ask_redis get counter:__rand_int__
    ask_redis info memory | grep mem_allocator
    ask_redis shutdown nosave
    wait "$server"
    server=
    redis-check-rdb dump.rdb | grep 'keys read'
}

teardown() {
    [[ -z ${server:-} ]] || kill -9 "$server"
}

@test "redis-server serves a benchmark and saves in the background" {
    needs redis-server redis-benchmark
    redis_session >untraced.out
    redis_session HEAPTRACE_OUTPUT=trace.htr LD_PRELOAD="$LIBRARY" >traced.out
    diff untraced.out traced.out
    assert_contains "$(<traced.out)" 40000
    assert_all_exact 2
}
