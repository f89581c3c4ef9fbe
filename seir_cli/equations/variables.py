"""The per-lane variables that the engine's programs and its driver share."""

from __future__ import annotations

from enum import IntEnum

from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node


class Status(IntEnum):
    SWITCHING = 0
    STEPPING = 1
    DONE = 2
    INVALID = 3
    NOT_FINITE = 4
    NEGATIVE = 5
    ENDLESS = 6
    TOO_MANY_STEPS = 7
    STALLED = 8
    BAD_MOVE = 9
    BAD_METRIC = 10
    NEGATIVE_RATE = 11
    UNCOUNTABLE = 12
    CANNOT_SLIDE = 13
    SAME_LIMIT = 14
    BAD_ASSIGNMENT = 15


TIME = g.symbol("time")
END = g.symbol("end")
STATUS = g.symbol("status")
# Which check, intervention, move, metric or comparison a failed lane failed on.
FAILED_ON = g.symbol("failed on")
# Slightly after the latest switch, so that what is due at that moment counts as past.
SINCE = g.symbol("since")
NEXT_STOP = g.symbol("next stop")
EVALUATIONS = g.symbol("evaluations")
# The most steps that one call may take, so that the driver can stop or reassign slow work.
STEPS_PER_CALL = g.symbol("steps per call")
NEGATIVE_AT = g.symbol("negative at")
NEGATIVE_IN = g.symbol("negative in")
BELOW_ATOL = g.symbol("below atol")
# Whether the method has handed the lane to its `stiff_partner`.
STIFF = g.symbol("stiff")
# When a fixed step was first too long for a formula of t.
TOO_COARSE_AT = g.symbol("too coarse at")
# The place in `System.comparisons` of the one that flipped last.
LAST_FLIP = g.symbol("last flip")
# How often the state has flipped one of the model's comparisons.
FLIPS = g.symbol("flips")
# Which pass over the run this is; see `observers.py`.
PASS = g.symbol("pass")


def active(intervention: str) -> Node:
    return g.symbol(f"active: {intervention}")


def began(intervention: str) -> Node:
    return g.symbol(f"began: {intervention}")


def time_active(intervention: str) -> Node:
    return g.symbol(f"time active: {intervention}")


def event_count(intervention: str, action: str) -> Node:
    return g.symbol(f"{action} count: {intervention}")


def varied(address: str) -> Node:
    return g.symbol(f"varied: {address}")
