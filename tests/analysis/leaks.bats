#!/usr/bin/env bats
# shellcheck disable=SC2154,SC2016
# What keeps growing: leaks, check --max-growth, and the views that lead with it.
load ../helpers/sites

setup() {
    needs jq
    cd "$BATS_TEST_TMPDIR" || return
}

teardown() {
    [[ -z ${SERVER-} ]] || kill "$SERVER" 2>/dev/null || true
}

# growing_table ROWS STEP_MS: a table in which "leak" gains 100 bytes a row beside a constant "table".
growing_table() {
    awk -v rows="$1" -v step="$2" 'BEGIN {
        print "time_ms,op,size,address,stack"
        print "0,malloc,1000000,16,table"
        for (i = 1; i <= rows; i++) print i * step ",malloc,100," 2000000 + 128 * i ",leak"
    }'
}

@test "in a running server, leaks names the three leaks and nothing else" {
    build_program leaks/server
    mkfifo progress
    heaptrace run --print none -o server.htr ./server >progress 3>&- &
    SERVER=$!
    exec 4<progress
    read -r -u 4
    run -0 --separate-stderr heaptrace leaks server.htr
    assert_equal "$(grep -oE '[0-9] +[^ ]{16}  [a-z_]+ \(server' <<<"$output" | awk '{ print $3 }' | sort | xargs)" \
        'handle_login handle_search handle_upload'
    assert_lacks "$output" 'too short'
    assert_equal "$(figure '[.sites[] | [.stack[].function | select(test("^(handle|load)_"))][0]] | unique | map(sub("\\(.*"; ""))' \
        leaks server.htr 2>/dev/null)" '["handle_login","handle_search","handle_upload"]'
    assert_contains "$(heaptrace report server.htr 2>/dev/null | grep -m1 -E '^(Still|Held)')" 'Still growing'
    assert_contains "$(heaptrace report server.htr --html - 2>/dev/null)" '"growing":[{'
    # While the cache fills, it cannot be told from a leak.
    assert_equal "$(figure '.caveats[].kind | select(. == "too_short")' leaks server.htr --to 14000 2>/dev/null)" too_short
}

@test "of seeded shapes, the leaks are named with their rates, and nothing else" {
    build_program leaks/shapes -O1 -lm
    for seed in 1 2 3; do
        ./shapes "$seed" >shapes.csv
        heaptrace leaks shapes.csv --json | jq -r '.sites[] | select(.negligible | not) | "\(.stack[0].function) \(.bytes_per_second)"'
    done | tr . ' ' | awk '$1 != "rare" { print $1, ($3 "." $4), ($5 "." $6) }' >found
    assert_equal "$(awk '$2 > 0 && $3 >= 0.9 * $2 && $3 <= 1.1 * $2 { print $1 }' found | sort | uniq -c | xargs)" \
        '12 amid_batches 12 doubling 12 late 12 steady 12 steps 12 under_batches'
    # Of 84 sites that do not leak.
    assert_equal "$(awk '$2 == 0' found)" ''
}

@test "rates are in bytes a minute or an hour, and by calls where no time passes" {
    growing_table 1000 100 >fast.csv
    growing_table 1000 60000 >slow.csv
    growing_table 1000 0 >timeless.csv
    assert_contains "$(squeezed "$(heaptrace leaks fast.csv)")" '58.6 KiB/min 97.7 KiB 1,000'
    assert_contains "$(heaptrace leaks slow.csv)" '5.9 KiB/h'
    assert_contains "$(heaptrace leaks timeless.csv)" '97.7 KiB/1000 calls'
    assert_equal "$(figure '[.scanned, .lost_bytes, (.sites[] | .verdict, .bytes_per_second, .live_bytes)]' leaks timeless.csv)" \
        '[false,null,"growing",null,100000]'
    assert_contains "$(heaptrace watch fast.csv)" 'growing 58.6 KiB/min in leak'
}

@test "what grows in a program's first moments may be its start-up" {
    echo 'void *malloc(unsigned long);
        int main(void) { void *last = malloc(1 << 20); for (int i = 0; i < 500; i++) last = malloc(8); return !last; }' |
        "${CC:-cc}" -x c - -o starts
    record ./starts
    assert_equal "$(figure '[(.sites | length), .caveats[].kind]' leaks trace.htr)" '[1,"too_short"]'
}

@test "a leak is still found when the load has ended, and a full cache is not" {
    awk 'BEGIN {
        print "time_ms,op,size,address,stack"
        for (i = 1; i <= 1000; i++) {
            print i * 100 ",malloc,100," 2000000 + 128 * i ",leak"
            if (i <= 300) print i * 100 ",malloc,100," 4000000 + 128 * i ",cache"
        }
        for (i = 1; i <= 20; i++) print 100000 + i * 5000 ",malloc,8,16,timer\n" 100000 + i * 5000 ",free,,16,"
    }' >soak.csv
    assert_equal "$(figure '[.sites[].stack[0].function, (.caveats[].kind | select(. != "too_short"))]' leaks soak.csv)" \
        '["leak","load_fell"]'
    run -1 heaptrace check soak.csv --max-growth 64K
}

@test "a full cache that takes up the room that others give back does not grow, but a leak in it does" {
    # The cache replaces a block of 1,000 bytes every step, and gains 20 bytes.
    cache_table() {
        awk -v gives_back="$1" 'BEGIN {
            print "time_ms,op,size,address,stack"
            for (i = 0; i < 2000; i++) print "0,malloc,20," 4096 + 32 * i ",buffers"
            for (i = 0; i < 3000; i++) {
                now = i < 1000 ? 0 : (i - 1000) * 10
                print now ",malloc," (i < 1000 ? 1000 : 1000 + 20 * int(i / 1000)) "," 1000000 + 2048 * i ",cache"
                if (i >= 1000) print now ",free,," 1000000 + 2048 * (i - 1000) ","
                if (i >= 1000 && gives_back) print now ",free,," 4096 + 32 * (i - 1000) ","
            }
        }'
    }
    cache_table 1 >limited.csv
    cache_table 0 >leaking.csv
    assert_equal "$(figure '[.sites[].stack[0].function]' leaks limited.csv)" '[]'
    assert_equal "$(figure '[.sites[].stack[0].function]' leaks leaking.csv)" '["cache"]'
}

@test "threads that are never joined grow, although the runtime holds their memory" {
    echo '#include <pthread.h>
        static void *work(void *unused) { return unused; }
        int main(void) { pthread_t thread; for (int i = 0; i < 200; i++) pthread_create(&thread, 0, work, 0); }' |
        "${CC:-cc}" -pthread -x c - -o unjoined
    record ./unjoined
    assert_equal "$(figure '[.sites[] | .stack[.site_index].function]' leaks trace.htr)" '["main"]'
}

@test "a trace of a few calls is too short to judge" {
    growing_table 5 1 >short.csv
    run -0 heaptrace leaks short.csv
    assert_contains "$output" 'too short to tell what grows'
    assert_lacks "$output" 'Nothing keeps growing'
}

@test "check --max-growth limits what growing sites gained, less those suppressed" {
    growing_table 1000 100 >calls.csv
    heaptrace check calls.csv --max-growth 100K
    run -1 heaptrace check calls.csv --max-growth 90K
    assert_contains "$output" 'KiB/min'
    heaptrace check calls.csv --max-growth 0 --suppress <(echo 'leak:^leak$')
}

@test "a leak that is spread over many stacks is found at its site" {
    cat >spread.c <<'END'
#include <stdlib.h>
void *descend(unsigned path);
void *odd(unsigned path) { return descend(path / 2); }
void *even(unsigned path) { return descend(path / 2); }
void *descend(unsigned path) { return path < 2 ? malloc(64) : path % 2 ? odd(path) : even(path); }
int main(void) { for (unsigned path = 1024; path < 2048; path++) descend(path); }
END
    "${CC:-cc}" -g spread.c -o spread
    record ./spread
    assert_equal "$(figure '[.sites[] | [.stack[0].function, .live_bytes]]' leaks trace.htr)" '[["descend",65536]]'
}

@test "a leak that is spread over many stacks is not blamed on a large table that shares its wrapper" {
    cat >wrapped.c <<'END'
#include <stdlib.h>
void *xmalloc(size_t size) { return malloc(size); }
void *table(void) { return xmalloc(1 << 20); }
void *descend(unsigned path);
void *odd(unsigned path) { return descend(path / 2); }
void *even(unsigned path) { return descend(path / 2); }
void *descend(unsigned path) { return path < 2 ? xmalloc(64) : path % 2 ? odd(path) : even(path); }
int main(void) { table(); for (unsigned path = 1024; path < 2048; path++) descend(path); }
END
    "${CC:-cc}" -g wrapped.c -o wrapped
    record ./wrapped
    assert_equal "$(figure '[.sites[] | [.stack[1].function, .live_bytes]]' leaks trace.htr)" '[["descend",65536]]'
}

@test "a row is named after the leaking function, unless that also serves a cache" {
    cat >helper.c <<'END'
#include <stdlib.h>
void *copy(size_t size) { return malloc(size); }
void login(void) { copy(100); }
void rare(void) { copy(100); }
void cache(void) { copy(100); }
int main(int count, char **words)
{
    for (int i = 0; i < 2000; i++) {
        login();
        if (i == 1500) for (int each = 0; each < 300; each++) rare();
        if (i < 300 && count > 1) cache();
    }
}
END
    "${CC:-cc}" -g -fno-builtin helper.c -o helper
    record ./helper
    assert_equal "$(heaptrace leaks trace.htr 2>/dev/null | awk '/1000 calls/ { print $(NF - 1) }')" copy
    record ./helper cached
    assert_equal "$(heaptrace leaks trace.htr 2>/dev/null | awk '/1000 calls/ { print $(NF - 1) }')" login
}

@test "a suppression matches the allocating function, as LeakSanitizer's does" {
    echo 'void *malloc(unsigned long), *calloc(unsigned long, unsigned long);
        int main(void) { return !malloc(100) + !calloc(1, 2000); }' | "${CC:-cc}" -fno-builtin -x c - -o two
    record ./two
    assert_equal "$(figure '[.suppressed_bytes, .leaked_bytes]' report trace.htr --suppress <(echo leak:calloc))" '[2000,100]'
}

@test "what the OpenMP runtime keeps is its own, and what it hands out is not" {
    printf '%s\n' '#include <omp.h>' 'int main(int argc, char **argv) {' '#pragma omp parallel num_threads(3)' ';' \
        'return argc > 1 && !omp_alloc(5000, omp_default_mem_alloc); }' >omp.c
    "${CC:-cc}" -fopenmp omp.c -o omp || missing 'a compiler with OpenMP 5'
    record ./omp
    heaptrace check --max-leaked 0 trace.htr
    record ./omp leak
    run -1 heaptrace check --max-leaked 4999 trace.htr
}

@test "what the Rust runtime keeps is its own, and what main forgets is not" {
    needs rustc c++filt
    echo 'fn main() {
        if std::env::args().len() > 1 { unsafe { std::ptr::read_volatile(&vec![1u8; 5000].leak().as_ptr()); } }
    }' >forget.rs
    rustc -O forget.rs
    record ./forget
    heaptrace check --max-leaked 0 trace.htr
    record ./forget leak
    assert_equal "$(figure .leaked_bytes report trace.htr)" 5000
}
