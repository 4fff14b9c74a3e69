#!/usr/bin/env bats
# shellcheck disable=SC2154,SC2016
# Programs that allocate before the recorder has started, or that cannot be traced.
load ../helpers/hazards

@test "a library that starts before ours and ends after it is recorded" {
    hazard_library outer-library
    hazard early "${LINK[@]}"
    assert_harmless ./early
    assert_planted 3001=1 3002="$MANY"
    assert_exact
}

@test "a call made before the environment is set up goes to the trace that was asked for" {
    hazard_library outer-library
    hazard early -DPREINIT "${LINK[@]}"
    assert_harmless ./early
    assert_planted 3001=1 3003=5
    assert_exact
}

@test "a program may have a dlsym that allocates" {
    hazard_library dlsym-library
    hazard dlsym "${LINK[@]}" -ldl
    assert_harmless ./dlsym
    assert_planted 3001=3 100000=1
    assert_exact
}

# bats test_tags=one-form
@test "run says that a static program cannot be traced" {
    hazard plain -static || missing 'the static C library'
    assert_refused 'statically linked' run ./plain
    hazard plain -static-pie -fPIE
    assert_refused 'statically linked' run ./plain
    PATH=$PWD:$PATH assert_refused 'statically linked' run plain
}

# bats test_tags=one-form
@test "run says that another user's setuid program cannot be traced" {
    hazard plain
    chown 12345 plain || skip 'only root can make such a program'
    chmod u+s plain
    assert_refused setuid run ./plain
}

# bats test_tags=one-form
@test "run says that a program of another word size cannot be traced" {
    "${CC:-cc}" -m32 -nostdlib -pie -fPIE -x c - -o narrow <<<'void _start(void) {}' ||
        skip 'the compiler has no 32-bit target on this processor'
    assert_refused 32-bit run ./narrow
}

# bats test_tags=one-form
@test "run preloads from a folder whose name has a space or a colon" {
    hazard plain
    for folder in 'a b' 'a:b'; do
        mkdir "$folder" && cp "$BUILD/heaptrace" "$LIBRARY" "$folder"
        run -3 "$folder/heaptrace" run --print none -o trace.htr sh -c 'cd / && exec "$0"' "$PWD/plain"
        assert_equal "$output" 'done'
        TRACE=$(echo trace.*.htr) assert_planted 3001=10
        rm trace.*
    done
}

@test "a malloc that comes ahead of ours gets one line, and no empty trace" {
    hazard plain "$ROOT/tests/programs/hazards/safe-allocator.c"
    assert_warns_once 'plain defines malloc ahead of heaptrace' ./plain
    hazard_library safe-allocator
    hazard plain
    FORM=bare LIBRARY=./libsafe-allocator.so:$LIBRARY assert_warns_once 'libsafe-allocator.so defines malloc' ./plain
    [[ ! -e trace.htr ]]
}

@test "a malloc that only wraps ours is traced" {
    hazard plain "$ROOT/tests/programs/hazards/wrapper.c" -ldl
    assert_harmless ./plain
    assert_planted 3001=10 1=0
    assert_exact
}

@test "behind a wrapper of malloc and free, a plugin that takes another's place has its own stacks" {
    needs jq
    for header in 0 16; do
        build_program stacks/host "$ROOT/tests/programs/hazards/header-wrapper.c" "-DHEADER=$header" -O1 -ldl
        build_program stacks/plugin -shared -fPIC -fomit-frame-pointer -DNAME=odd -DLOCALS=200 -o a.so
        build_program stacks/plugin -shared -fPIC -fomit-frame-pointer -DNAME=even -DLOCALS=900 -o b.so
        record ./host ./a.so ./b.so ./a.so ./b.so >places
        (($(uniq places | wc -l) < 4))
        assert_equal "$(figure '[.sites[] | select(any(.stack[]; .function == "plugin_allocate"))
            | [.stack[].function | select(. == "odd" or . == "even")][0] as $name | [$name, .live_bytes]]
            | group_by(.[0])[] | .[0][0], (map(.[1]) | add)' report trace.htr --top 0 | xargs)" \
            "even $((1002 + 1004 + 2 * header)) odd $((1001 + 1003 + 2 * header))"
    done
}

@test "run refuses a musl program, and a traced program's musl child runs untraced" {
    needs musl-gcc
    musl-gcc -x c - -o musl <<<'#include <stdlib.h>
        #include <string.h>
        #include <stdio.h>
        #include <unistd.h>
        int main(void) { char *s = realloc(strdup("musl"), 99); puts(s); free(s); fflush(stdout); _exit(5); }'
    assert_refused 'linked to musl' run ./musl
    assert_harmless sh -c './musl; echo $?'
    assert_contains "$(<traced.out)" $'musl\n5'
}

# bats test_tags=heavy,one-form
@test "a sanitizer build runs as it would, with one line that says why it is not traced" {
    for sanitizer in address leak thread; do
        hazard plain "-fsanitize=$sanitizer" || missing "the compiler's $sanitizer sanitizer"
        run ./plain
        ((status == 3)) || skip "the $sanitizer sanitizer does not work on this kernel"
        FORM=bare ASAN_OPTIONS=verify_asan_link_order=0 assert_warns_once 'built with a sanitizer' ./plain
    done
}

# bats test_tags=heavy,one-form
@test "run refuses a program whose AddressSanitizer would end it for having a library preloaded" {
    needs gcc
    CC=gcc hazard plain -fsanitize=address || missing "gcc's address sanitizer"
    assert_refused 'built with AddressSanitizer' run ./plain
}
