#!/usr/bin/env bats
# shellcheck disable=SC2154,SC2016
# Runs the guides as written.
load ../helpers/common

# Keeps the words of a line, but no figure that depends on the machine.
blur() {
    sed -E 's/[0-9][0-9,.]*( [KM]?i?B)?/N/g; s/ +/ /g'
}

# follow GUIDE FILTER: runs each "$ " line of its console blocks. Every line shown below one, but "...", must be
# in its output once both have been through FILTER.
follow() {
    local line printed commands=0
    ln -s "$ROOT/docs" docs
    while IFS= read -r line <&4; do
        case $line in
        '$ '*)
            printed=$(bash -c "${line#\$ }" 2>&1)
            printed=$("$2" <<<"$printed")
            commands=$((commands + 1))
            ;;
        '' | ... | '```'*) ;;
        *) assert_contains $'\n'"$printed"$'\n' $'\n'"$("$2" <<<"$line")"$'\n' ;;
        esac
    done 4< <(sed -n '/^```console$/,/^```$/p' "docs/$1")
    assert_equal "$commands" "$(grep -c '^\$ ' "docs/$1")"
}

@test "the guide to RSS runs as written, and its fix lowers the RSS" {
    needs cc
    run --separate-stderr heaptrace compare --allocator jemalloc,mimalloc,tcmalloc "$FIXTURES/inputs/device.csv"
    [[ $stderr != *'is not installed'* ]] || skip "$stderr"
    follow guide-rss.md blur
    (($(./cache-pool | tr -dc 0-9) * 5 < $(./cache | tr -dc 0-9)))
}

@test "the guide to a firmware heap runs as written, to the byte" {
    needs cc
    follow guide-firmware.md cat
}
