"""Seeded policies that use the extensions, each with its requests and its peers."""

from collections.abc import Callable
from typing import NamedTuple

from ..workloads import Workload


class Scenario(NamedTuple):
    """A request is (arguments, answer), and every engine's `decide` takes those arguments."""

    ours: Callable
    pycasbin: Callable
    cedarpy: Callable
    # The requests of one pass: the same users and permissions each time, with new particulars.
    requests: Callable[[], list]


def organisation():
    return Workload("layered", 10_000, roles=2_400, levels=4, sets=20)
