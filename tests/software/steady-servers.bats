#!/usr/bin/env bats
# Under a steady load, `heaptrace leaks` finds nothing in real servers but a leak that is planted there.
load steady/steady

@test "redis with a fixed key space grows only by the planted leak" {
    needs redis-server redis-cli
    prepare redis
    assert_only_leak_is_found redis
}

@test "memcached with a full cache grows only by the planted leak" {
    needs memcached
    prepare memcached
    assert_only_leak_is_found memcached
}

@test "nginx serving files and a proxy grows only by the planted leak" {
    needs nginx
    prepare nginx
    assert_only_leak_is_found nginx
}
