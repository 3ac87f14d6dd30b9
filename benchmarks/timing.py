"""Processor times that can be compared on a machine whose speed keeps changing."""

import time
import tracemalloc


def seconds_of(work):
    """Return the processor time that one call of `work` takes."""
    begin = time.process_time()
    work()
    return time.process_time() - begin


def median_pair(measures, key=float, seconds=2.0):
    """Take two measures in turn for about this long, and return the pair with the median ratio.

    A shared machine changes speed from one second to the next, but a ratio hardly does.
    """
    begin, rounds = time.process_time(), []
    while not rounds or time.process_time() - begin < seconds:
        rounds.append([measure() for measure in measures])
    return sorted(rounds, key=lambda pair: key(pair[0]) / key(pair[1]))[len(rounds) // 2]


def median_seconds(first, second, seconds=2.0):
    """Return the times of two functions, from the round with the median ratio."""
    return median_pair([lambda: seconds_of(first), lambda: seconds_of(second)], seconds=seconds)


def peak_megabytes(work):
    """Return the most memory that Python and NumPy have allocated at one time during `work`."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6
