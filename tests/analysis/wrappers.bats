#!/usr/bin/env bats
# Which line a block is charged to: wrappers, installed headers, --skip by path, and --source.
load ../helpers/sites

# site_of SIZE [FLAG...]: the site of the stack that allocated so many bytes, as FUNCTION:LINE.
site_of() {
    figure ".sites[] | select(.bytes_allocated == $1) | .stack[.site_index] | \"\\(.function):\\(.line)\"" \
        report trace.htr --top 0 "${@:2}" | tr -d '"'
}

passed_over() {
    heaptrace "$@" 2>&1 | grep '^Passed over' || true
}

# Those that the report names, sorted.
wrappers() {
    passed_over report trace.htr --top 0 | sed 's/.*wrappers\? \(.*\);.*/\1/; s/, \| and /\n/g' | sort | xargs
}

# A library with a header in FOLDER, as the debug information has it, and a program that uses it.
record_header_user() {
    mkdir -p prefix/shelf
    cat >prefix/shelf/box.h <<'E'
#include <stdlib.h>
static inline char *box_new(void) { return malloc(321); }
E
    printf '#include <shelf/box.h>\nint main(void)\n{\n\treturn !box_new();\n}\n' >user.c
    "${CC:-cc}" -g -I"$PWD/prefix" "-fdebug-prefix-map=$PWD/prefix=$1" user.c -o user
    record ./user
}

@test "wrappers are passed over and real sites stay, inlined or not" {
    for flags in -O0 -O2 '-O2 -DCALLED=__attribute__((always_inline))inline'; do
        # shellcheck disable=SC2086
        record_sites wrapped $flags
        assert_equal "$(wrappers)" "checked grab xcalloc xmalloc"
        assert_equal "$(site_of 7002)" "main:$(line_of wrapped.c 'second xmalloc')"
        assert_equal "$(site_of 7003)" "main:$(line_of wrapped.c 'only xcalloc')"
        assert_equal "$(site_of 6001)" "main:$(line_of wrapped.c 'first grab')"
        run -0 heaptrace report trace.htr --sort live --top 0
        for site in node_malloc table_malloc remember load open_session; do
            assert_contains "$output" "  $site (wrapped.c:"
        done
    done
}

@test "without types, a short function needs more callers to count as a wrapper" {
    for flags in -g0 -g1; do
        record_sites wrapped -O0 "$flags"
        assert_equal "$(wrappers)" "checked grab xcalloc xmalloc"
    done
}

@test "a wrapper without a name is recognised too" {
    record_sites wrapped -O0 -s
    [[ $(passed_over report trace.htr) == "Passed over the wrapper wrapped+0x"* ]]
    assert_equal "$(figure '[.sites[] | select(.site_index == 1) | .bytes_allocated] | sort' report trace.htr --top 0)" \
        '[6001,6002,6003,6004,6005,6006]'
}

@test "--keep-wrappers shows the wrappers, and changes only site_index in JSON" {
    record_sites wrapped -O0
    run -0 heaptrace report trace.htr --keep-wrappers
    assert_contains "$(squeezed "$output")" " 6 grab (wrapped.c:"
    assert_lacks "$output" "Passed over"
    assert_equal "$(figure 'del(.sites[].site_index)' report trace.htr --top 0)" \
        "$(figure 'del(.sites[].site_index)' report trace.htr --top 0 --keep-wrappers)"
}

@test "choosing calls does not change what is a wrapper" {
    record_sites wrapped -O0
    assert_equal "$(site_of 7001 --focus focused)" "focused:$(line_of wrapped.c focused)"
    assert_equal "$(site_of 7001 --to 1)" "focused:$(line_of wrapped.c focused)"
    assert_equal "$(site_of 7001 --all)" "focused:$(line_of wrapped.c focused)"
}

@test "every command that names a site says what it passed over, and dump passes over nothing" {
    record_sites wrapped -O0
    for command in watch 'diff --from 1' 'check --max-leaked 0'; do
        # shellcheck disable=SC2086
        assert_contains "$(passed_over $command trace.htr)" "wrappers grab"
    done
    assert_equal "$(passed_over check trace.htr --max-peak 1G)" ""
    assert_contains "$(heaptrace dump trace.htr --frames 2)" "grab < main"
}

@test "a suppression still matches a wrapper" {
    record_sites wrapped -O0
    echo 'leak:^grab$' >grab.supp
    assert_equal "$(figure .suppressed_bytes report trace.htr --suppress grab.supp)" 36021
}

@test "diff passes over in both traces what only one shows to be a wrapper" {
    record_sites wrapped -O0
    mv trace.htr many.htr
    record ./wrapped fewer
    assert_equal "$(wrappers)" grab
    for traces in 'many.htr trace.htr' 'trace.htr many.htr'; do
        # shellcheck disable=SC2086
        run -0 heaptrace diff $traces --sort live
        assert_contains "$output" "main (wrapped.c:"
        assert_lacks "$output" "focused ("
        assert_lacks "$output" "checked ("
    done
}

@test "an installed library's header is passed over, and the project's own is not" {
    for folder in /usr/include /usr/include/x86_64-linux-gnu /usr/local/include /home/me/.conan2/p/shelf1/p/include; do
        record_header_user "$folder"
        assert_equal "$(site_of 321)" main:4
        assert_equal "$(passed_over report trace.htr)" "Passed over the headers of shelf; --keep-wrappers shows them."
    done
    assert_equal "$(site_of 321 --keep-wrappers)" box_new:2
    record_header_user /home/me/project/include
    assert_equal "$(site_of 321)" box_new:2
}

@test "a header stays the site if none of the user's code lies beyond it" {
    record_header_user /usr/include
    HEAPTRACE_STACKS=1 record ./user
    assert_equal "$(site_of 321)" box_new:2
    assert_equal "$(passed_over report trace.htr)" ""
}

@test "--skip takes a path, a file or a folder, but not the program's own folder" {
    record_header_user "$PWD/vendor"
    for pattern in vendor/ '*/shelf/*.h' box.h vendor; do
        assert_equal "$(site_of 321 --skip "$pattern")" main:4
    done
    assert_equal "$(site_of 321 --skip vend)" box_new:2
    assert_equal "$(site_of 321 --skip vendor --skip "${PWD##*/}")" main:4
}

@test "--source shows the lines around a site, in text and JSON" {
    record_header_user /usr/include
    run -0 heaptrace report trace.htr --sort live --source
    assert_contains "$(squeezed "$output")" $'main (user.c:4)\n 3 | {\n > 4 | return !box_new();\n 5 | }\n'
    assert_lacks "$output" changed
    assert_equal "$(figure '.sites[0] | [.source[1], .source_problem]' report trace.htr --source)" \
        '[{"line":4,"text":"    return !box_new();"},null]'
    assert_equal "$(figure '.sites[0] | has("source")' report trace.htr)" false
}

@test "--source counts lines as the compiler does, however they end" {
    for end in '\n' '\r\n' '\r'; do
        printf '\xef\xbb\xbf#include <stdlib.h>%bint main(void) { return !malloc(9); }%b// last' "$end" "$end" >ends.c
        "${CC:-cc}" -g ends.c -o ends
        record ./ends
        assert_equal "$(figure '[.sites[0].source[].text]' report trace.htr --source)" \
            '["#include <stdlib.h>","int main(void) { return !malloc(9); }","// last"]'
    done
}

@test "a pool's allocating function is passed over in that pool's space" {
    cat >pool.c <<'E'
#include <heaptrace/annotate.h>
static char slots[4][16];
static char *take(int slot) { heaptrace_pool_alloc("slots", slots[slot], 16); return slots[slot]; }
int main(void) { return !take(0); }
E
    "${CC:-cc}" -g -I"$ROOT/core/include" pool.c -o pool
    record ./pool
    assert_equal "$(site_of 16 --space slots)" main:4
    assert_equal "$(site_of 16 --space slots --keep-wrappers)" take:3
}

@test "--source says when a file is changed, shorter, gone or no plain file" {
    record_header_user /usr/include
    printf '\n\n\n\033[2J%0300d\r\n' 0 >user.c
    touch -d tomorrow user.c
    run -0 heaptrace report trace.htr --source
    assert_contains "$output" "has changed since the build"
    assert_contains "$output" '> 4 | \x1b[2J000'
    assert_contains "$output" '000...'
    : >user.c
    assert_contains "$(heaptrace report trace.htr --source)" "user.c has no line 4"
    rm user.c
    assert_contains "$(heaptrace report trace.htr --source)" "user.c: No such file"
    mkfifo user.c
    assert_contains "$(heaptrace report trace.htr --source)" "user.c: it is not a plain file"
    mkdir -p "root/$PWD"
    printf '\n\n\nfrom the sysroot\n' >"root/$PWD/user.c"
    assert_contains "$(heaptrace report trace.htr --source --sysroot root)" "> 4 | from the sysroot"
}

@test "check and diff give the hint for a stripped module, and report gives it once" {
    record_sites wrapped -O0 -s
    for command in report 'check --max-leaked 0' 'diff --from 1'; do
        # shellcheck disable=SC2086
        assert_equal "$(heaptrace $command trace.htr | grep -c '^wrapped is stripped')" 1
    done
}
