# shellcheck shell=bash disable=SC2034,SC2154
# How `record` starts, loads and stops each program. default_STEP serves where there is no PROGRAM_STEP.

default_load() {
    start_load /usr/bin/python3 "$HERE/load.py" "$PROGRAM"
    await test -e warm
}

default_worker() {
    child_of "$SERVER"
}

# The end of its input stops a filter.
default_stop() {
    :
}

# Prints a JSON object of `function` or `memory`, and `why`, for each growth that is known by other means than heaptrace.
default_true_growth() {
    :
}

signal_server() {
    kill "-$1" "$(child_of "$SERVER")"
}

redis_start() {
    start_server redis-server --port 0 --unixsocket server.sock --save '' --dir .
    await grep -qi 'ready to accept' server.log
}

# A busy machine makes commands slow, and redis keeps the last 128 of those.
redis_true_growth() {
    local entries
    entries=$(timeout 60 redis-cli -s server.sock slowlog len)
    ((entries == 0)) || echo "{\"function\": \"slowlogPushEntryIfNeeded\", \"why\": \"SLOWLOG LEN is $entries\"}"
}

redis_stop() {
    signal_server TERM
}

memcached_start() {
    start_server memcached --unix-socket=server.sock --memory-limit=16 --threads=2
    await test -S server.sock
}

memcached_stop() {
    signal_server USR1
}

nginx_start() {
    ASK+=(--all)
    start_server nginx -p "$PWD" -e stderr -c "$COMMON/nginx.conf"
    await test -s nginx.pid
}

nginx_worker() {
    child_of "$(<nginx.pid)"
}

nginx_stop() {
    signal_server QUIT
}

postgres_start() {
    ASK+=(--all)
    unset "${!PG@}"
    export PGHOST=$PWD PGUSER=postgres PGDATABASE=postgres
    "${UNPRIVILEGED[@]}" cp -a "$COMMON/data" .
    start_server postgres -D data -k "$PWD" -c listen_addresses= -c fsync=off -c shared_buffers=16MB \
        -c dynamic_shared_memory_type=mmap
    await grep -q 'ready to accept' server.log
}

# One client stays, as a pool's would. Another connects anew for each query.
postgres_load() {
    timeout 60 pgbench --initialize --init-steps=dtGvp --quiet
    PGAPPNAME=pool start_load pgbench --no-vacuum --time="$MOST_SECONDS" --rate=40 \
        --builtin=tpcb-like --builtin=simple-update --builtin=select-only@2
    start_load pgbench --no-vacuum --time="$MOST_SECONDS" --rate=1 --connect --select-only
    await postgres_shared_kib
    FIRST_SHARED_KIB=$(postgres_shared_kib)
}

postgres_shared_kib() {
    local worker
    worker=$(postgres_worker) && [[ $worker ]] && awk '/^RssShmem:/ { print $2 }' "/proc/$worker/status"
}

# A backend maps the buffer pool whole, and its pages become resident one by one.
postgres_true_growth() {
    local now
    now=$(postgres_shared_kib)
    ((now < FIRST_SHARED_KIB + 2048)) ||
        echo "{\"memory\": \"shared memory\", \"why\": \"RssShmem went from $FIRST_SHARED_KIB to $now kB\"}"
}

postgres_worker() {
    timeout 60 psql -XAtc "select pid from pg_stat_activity where application_name = 'pool'"
}

postgres_stop() {
    signal_server INT
}

# MPEG-TS, since the muxer of MP4 keeps an index that truly grows.
ffmpeg_start() {
    mkfifo input
    start_server ffmpeg -nostdin -loglevel warning -f rawvideo -pixel_format yuv420p -video_size 256x144 -i - \
        -vf scale=192:108,hflip -c:v libx264 -preset veryfast -threads 2 -flush_packets 1 -f mpegts video.ts
}

# valgrind's massif shows the same, with about 25 bytes for each frame.
ffmpeg_true_growth() {
    echo '{"function": "av_add_index_entry", "why": "the demuxer indexes every frame, up to -indexmem"}'
}

numpy_start() {
    mkfifo input
    OPENBLAS_NUM_THREADS=1 start_server /usr/bin/python3 "$COMMON/signals.py"
}
