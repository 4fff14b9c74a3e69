#!/usr/bin/env bats
# As steady-servers.bats, for programs that compute more.
load steady/steady

@test "postgres under pgbench grows only by the planted leak" {
    # Debian keeps the server out of the path.
    local versions=(/usr/lib/postgresql/*/bin)
    PATH=${versions[-1]}:$PATH
    needs postgres initdb pgbench psql
    prepare postgres
    rm -rf "$COMMON/data" && mkdir "$COMMON/data"
    ((EUID != 0)) || chown nobody "$COMMON/data"
    unprivileged initdb --no-sync --no-locale --auth=trust --username=postgres "$COMMON/data" >initdb.log
    assert_only_leak_is_found postgres
}

@test "ffmpeg transcoding a stream grows only by the planted leak" {
    needs ffmpeg
    ffmpeg -hide_banner -encoders | grep -q libx264 || missing 'an ffmpeg with libx264'
    prepare ffmpeg
    assert_only_leak_is_found ffmpeg
}

@test "numpy in python3 answering requests grows only by the planted leak" {
    /usr/bin/python3 -c 'import numpy' || missing python3-numpy
    prepare numpy
    assert_only_leak_is_found numpy
}
