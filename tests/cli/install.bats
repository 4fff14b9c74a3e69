#!/usr/bin/env bats
# shellcheck disable=SC2154,SC2016
# Installing, as users and packagers do. No test touches the system's folders or its loader cache.
load ../helpers/common

# bats file_tags=heavy

export LDCONFIG=true

# in_copy ARGUMENT...: make, in a copy of the build, since other folders rebuild part of the tool.
in_copy() {
    [[ -d build ]] || { mkdir build && cp -a "$BUILD"/{obj,library-from-bin} build; }
    make -s -C "$ROOT" BUILD="$PWD/build" "$@"
}

# install_from FOLDER ARGUMENT...: installs into ./prefix, quickly built, then removes the sources.
install_from() {
    make -s -j"$(nproc)" -C "$1" BUILD=build PREFIX="$PWD/prefix" CFLAGS='-O0 -Werror' "${@:2}" install
    rm -rf "$1"
}

# assert_records TOOL: that heaptrace alone records and reports a real program.
assert_records() {
    run -0 --separate-stderr env -i PATH=/usr/bin:/bin "$1" run -o ls.htr ls -d /
    assert_equal "$output" /
    run -0 "$1" report ls.htr --json
    assert_contains "$output" '"complete": true'
    [[ $output =~ \"allocations\":\ [1-9] ]]
}

@test "installed from the archive, with the sources gone, it records and reports" {
    [[ ! -e $ROOT/.git ]] || needs git
    in_copy dist
    version=$(heaptrace --version | tr ' ' -)
    tar -xf "build/$version.tar.gz"
    [[ ! -e $version/build && ! -e $version/.git ]]
    make -s -C "$version" BUILD=build dist
    assert_equal "$(tar -tf "$version/build/$version.tar.gz")" "$(tar -tf "build/$version.tar.gz")"
    install_from "$version" LDFLAGS=-Wl,-rpath,/from-ldflags
    assert_records prefix/bin/heaptrace
    grep -q /from-ldflags prefix/bin/heaptrace
    grep -q /from-ldflags prefix/lib/libheaptrace.so
}

@test "installed from a clone by clang, with the sources gone, it records and reports" {
    needs git clang
    [[ -e $ROOT/.git ]] || skip 'these sources are no git repository'
    git clone -q "file://$ROOT" clone
    install_from clone CC=clang
    assert_records prefix/bin/heaptrace
    grep -q 'clang version' prefix/lib/libheaptrace.so
}

@test "a staged install holds every part, and uninstall removes them and nothing else" {
    mkdir -p 'the stage/usr/bin' && touch 'the stage/usr/bin/other'
    (umask 077 && in_copy DESTDIR="$PWD/the stage" PREFIX=/usr LDCONFIG="touch $PWD/refreshed" install)
    diff - <(find 'the stage' -type f ! -name other ! -name '*.h' -printf '%P %m\n' | LC_ALL=C sort) <<'END'
usr/bin/heaptrace 755
usr/lib/libheaptrace-core.a 644
usr/lib/libheaptrace.so 755
usr/lib/pkgconfig/heaptrace.pc 644
usr/share/bash-completion/completions/heaptrace 644
usr/share/man/man1/heaptrace.1 644
END
    diff -r "$ROOT/core/include" 'the stage/usr/include'
    grep -qx libdir=/usr/lib 'the stage/usr/lib/pkgconfig/heaptrace.pc'
    [[ ! -e refreshed ]]
    in_copy DESTDIR="$PWD/the stage" PREFIX=/usr uninstall
    assert_equal "$(find 'the stage' -type f -o -name '*heaptrace*')" 'the stage/usr/bin/other'
}

@test "the tool finds its library in any LIBDIR, after a move and through a link" {
    run -0 in_copy PREFIX="$PWD/prefix" LIBDIR="$PWD/prefix/lib/deeper" LDCONFIG="touch $PWD/refreshed" install
    ((EUID != 0)) || [[ -e refreshed ]]
    mv prefix moved
    ln -s moved/bin/heaptrace link
    assert_records ./link
}

@test "pkg-config's flags compile each header alone and link the library" {
    needs pkg-config nm
    in_copy PREFIX="$PWD/prefix" install
    read -ra flags < <(PKG_CONFIG_PATH=prefix/lib/pkgconfig pkg-config --cflags --libs heaptrace)
    for header in prefix/include/heaptrace/*.h; do
        create=$(grep -om1 '\w*_create(' "$header") || continue
        printf '#include <heaptrace/%s>\nint main(void) { return 0; }\n' "${header##*/}" >use.c
        "${CC:-cc}" -Wall -Werror use.c -o use "-Wl,--require-defined=${create%(}" "${flags[@]}"
    done
    ./use
}
