"""Answers requests for figures about made-up sensors, behind a small cache and a window of recent answers."""
import collections
import functools
import json
import sys

import numpy


@functools.lru_cache(maxsize=32)
def readings(sensor):
    return numpy.random.default_rng(sensor).normal(size=4000).cumsum()


JOBS = {
    "spectrum": lambda values: numpy.sort(numpy.abs(numpy.fft.rfft(values, 2048)))[-5:],
    "fit": lambda values: numpy.polyfit(numpy.arange(len(values)), values, 3),
    "histogram": lambda values: numpy.histogram(values, bins=20)[0],
    "correlate": lambda values: numpy.corrcoef(values[:500].reshape(10, 50))[0],
}

recent = collections.deque(maxlen=100)
for line in sys.stdin:
    request = json.loads(line)
    answer = JOBS[request["job"]](readings(request["sensor"])[:request["samples"]])
    recent.append(answer.copy())
    print(json.dumps({"answer": answer.tolist(), "recent": sum(map(len, recent))}), flush=True)
