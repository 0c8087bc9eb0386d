"""Clocks, and ways for contenders to take turns."""

import json
import random
import time
from statistics import median


def timed(call, *arguments):
    start = time.perf_counter()
    result = call(*arguments)
    return time.perf_counter() - start, result


def anew(requests):
    """The same in new strings, as they would come off a network."""
    return json.loads(json.dumps(requests))


def in_turns(contenders, rounds):
    """Seconds for one warm decision of each, the loop included: the median of its passes.

    They take turns, so that a busy moment of the machine hits all alike.
    """

    def one_pass(decide, asked):
        for subject, operation, obj, _ in asked:
            decide(subject, operation, obj)

    for decide, requests in contenders.values():
        assert [decide(*each[:3]) for each in requests] == [each[3] for each in requests]
    generator, times = random.Random(0), {name: [] for name in contenders}
    for _ in range(rounds):
        for name, (decide, requests) in contenders.items():
            asked = anew(generator.sample(requests, len(requests)))
            times[name].append(timed(one_pass, decide, asked)[0] / len(asked))
    return {name: median(passes) for name, passes in times.items()}
