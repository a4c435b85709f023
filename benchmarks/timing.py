"""Timing contenders fairly on a machine whose speed comes and goes."""

import sys
import time

import numpy as np


def best_s(work, least_s=0.0):
    """The quickest pass of those that fill `least_s`, and of at least one."""
    times_s = []
    while not times_s or sum(times_s) < least_s:
        started_s = time.perf_counter()
        work()
        times_s.append(time.perf_counter() - started_s)
    return min(times_s)


def best_in_turns(timers, rounds):
    """The least that each timer returns. Taking turns lets a slow spell fall on all alike."""
    times_s = []
    for turn in range(rounds):
        print(f"Round {turn + 1} of {rounds}", file=sys.stderr)
        times_s.append([timed() for timed in timers.values()])
    return dict(zip(timers, np.min(times_s, axis=0), strict=True))
