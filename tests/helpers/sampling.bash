# shellcheck shell=bash
load ../helpers/common

# sampled SIZE PROGRAM...: records it into ./trace.htr. The sample depends on SEED alone, and ALLOCATOR is preloaded.
sampled() {
    [[ -e seed ]] || build_program sampling/seed -shared -fPIC
    rm -f trace.htr
    SEED=${SEED:-1} HEAPTRACE_SAMPLE=$1 HEAPTRACE_OUTPUT=$PWD/trace.htr \
        LD_PRELOAD="$LIBRARY $PWD/seed ${ALLOCATOR-}" "${@:2}"
}

# assert_true JSON FILTER: shows the JSON unless the filter gives true. It may use `site(NAME)`, for the site with that
# function in its stack, and `near(TRUTH; ERROR)`, for being within four errors.
assert_true() {
    local words='def site(name): first(.sites[] | select(any(.stack[]; .function // "" | test("^" + name + "\\b"))));
                 def near(truth; error): (. - truth | fabs) <= 4 * error;'
    [[ $(jq "$words $2" <<<"$1") == true ]] || {
        printf 'not true: %s\n      of: %s\n' "$2" "$(jq -c 'del(..|.stack?[1:]?)' <<<"$1")" >&2
        return 1
    }
}
