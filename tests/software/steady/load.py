"""load.py PROGRAM: fills the program, creates ./warm, and then loads it at a fixed pace until SIGTERM."""
import http.client
import json
import pathlib
import random
import signal
import socket
import sys
import time

random.seed(1)


def connect():
    connection = socket.socket(socket.AF_UNIX)
    connection.settimeout(60)
    connection.connect("server.sock")
    return connection


class Server:
    """Clients that each leave after some hundred requests, and are replaced."""

    rounds_a_second = 20

    def __init__(self):
        self.clients = [self.open() for _ in range(8)]

    def open(self):
        return connect().makefile("rwb")

    def fill(self):
        pass

    def client(self):
        which = random.randrange(len(self.clients))
        if random.random() < 0.05:
            self.clients[which].close()
            self.clients[which] = self.open()
        return self.clients[which]


class Redis(Server):
    """A fixed key space of strings, hashes, capped lists, a sorted set, counters and sessions that expire."""

    KEYS = 3000

    def commands(self, key):
        value = "v" * random.randint(20, 600)
        return [
            f"SET page:{key} {value}",
            f"HSET user:{key % 300} field{key // 300} {value[:random.randint(20, 60)]}",
            f"LPUSH feed:{key % 50} {value[:100]}\r\nLTRIM feed:{key % 50} 0 19",
            f"ZADD scores {random.randrange(10000)} player{key % 500}",
            f"INCR hits:{key % 100}",
            f"SET session:{key % 100} {value} PX 1000",
            f"GET page:{key}",
            f"MGET page:{key} page:{key // 2} session:{key % 100}",
            f"HGETALL user:{key % 300}",
            f"LRANGE feed:{key % 50} 0 9",
            "ZREVRANGE scores 0 9 WITHSCORES",
        ]

    def send(self, commands):
        client = self.client()
        client.write("\r\n".join([*commands, "PING\r\n"]).encode())
        client.flush()
        while (line := client.readline()) != b"+PONG\r\n":
            assert line and not line.startswith(b"-"), line

    def fill(self):
        for first in range(0, self.KEYS, 50):
            self.send([command for key in range(first, first + 50) for command in self.commands(key)[:5]])

    def round(self):
        for _ in range(5):
            self.send(random.sample(self.commands(random.randrange(self.KEYS)), 5))


class Memcached(Server):
    """More keys than fit, so that the cache is full and evicts."""

    KEYS = 20000

    def store(self, key):
        size = (300, 1000, 3000)[key % 3]
        return f"set item:{key} 0 0 {size}\r\n{'v' * size}"

    def send(self, commands):
        client = self.client()
        client.write("\r\n".join([*commands, "mn\r\n"]).encode())
        client.flush()
        while (line := client.readline()) != b"MN\r\n":
            assert line and b"ERROR" not in line, line

    def fill(self):
        for first in range(0, self.KEYS, 100):
            self.send(map(self.store, range(first, first + 100)))

    def round(self):
        for _ in range(5):
            keys = random.sample(range(self.KEYS), 10)
            self.send([
                self.store(keys[0]),
                self.store(keys[1]),
                "get " + " ".join(f"item:{key}" for key in keys[2:]),
                random.choice([f"touch item:{keys[2]} 600", f"delete item:{keys[3]}", "stats"]),
            ])


class Nginx(Server):
    """Files, compressed or not, misses, and uploads through a proxy."""

    FILES = 40

    def open(self):
        client = http.client.HTTPConnection("localhost")
        client.connect = lambda: setattr(client, "sock", connect())
        return client

    def fill(self):
        pathlib.Path("site").mkdir()
        for number in range(self.FILES):
            pathlib.Path(f"site/{number}.html").write_text(f"<p>Page {number}</p>\n" * 30 * (number + 1))

    def round(self):
        for _ in range(4):
            page = f"{random.randrange(self.FILES)}.html"
            method, path, body, headers, status = random.choice([
                ("GET", f"/{page}", None, {}, 200),
                ("GET", f"/{page}", None, {"Accept-Encoding": "gzip"}, 200),
                ("GET", f"/{page}", None, {"Range": "bytes=10-99", "Cookie": "c" * 2000}, 206),
                ("GET", f"/missing/{page}", None, {}, 404),
                ("POST", "/api/orders", "b" * random.randint(10, 6000), {}, 200),
            ])
            client = self.client()
            client.request(method, path, body, headers)
            response = client.getresponse()
            response.read()
            assert response.status == status, (path, response.status)


class Filter:
    """A program that reads its work from a pipe."""

    rounds_a_second = 25

    def __init__(self):
        self.pipe = open("input", "wb")

    def send(self, data):
        self.pipe.write(data)
        self.pipe.flush()

    def fill(self):
        pass


class Ffmpeg(Filter):
    """Frames of 256 by 144 in YUV 4:2:0, in which a pattern drifts."""

    FRAME_BYTES = 256 * 144 * 3 // 2
    PATTERN = bytes((at % 256 // 2 + at // 1024 * 7 + random.randrange(8)) % 256 for at in range(2 * FRAME_BYTES))
    offset = 0

    def round(self):
        self.offset = (self.offset + 257) % self.FRAME_BYTES
        self.send(self.PATTERN[self.offset:self.offset + self.FRAME_BYTES])

    def fill(self):
        # More than the pipe and the encoder's look-ahead hold.
        for _ in range(30):
            self.round()


class Numpy(Filter):
    """Requests for signals.py."""

    def round(self):
        for _ in range(2):
            request = {
                "job": random.choice(["spectrum", "fit", "histogram", "correlate"]),
                "sensor": random.randrange(200),
                # Few lengths, since numpy keeps freed arrays of every size under 1 KiB, and that fills slowly.
                "samples": random.choice([500, 1000, 2000, 4000]),
            }
            self.send(json.dumps(request).encode() + b"\n")

    def fill(self):
        for _ in range(100):
            self.round()
        while pathlib.Path("server.log").read_text().count("\n") < 200:
            time.sleep(0.05)


def main():
    load = globals()[sys.argv[1].capitalize()]()
    load.fill()
    # A round is never cut short, so the program gets no half of a request.
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
    pathlib.Path("warm").touch()
    due = time.monotonic()
    while signal.SIGTERM not in signal.sigpending():
        load.round()
        now = time.monotonic()
        due = max(due + 1 / load.rounds_a_second, now - 0.5)
        time.sleep(max(due - now, 0))


main()
