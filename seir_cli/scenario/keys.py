"""The keys of a scenario's sections, and advice for keys that stand in the wrong one."""

from __future__ import annotations

DESCRIPTIVE = ("name", "description", "source", "labels")
TOP = (
    *DESCRIPTIVE,
    *("groups", "model", "parameters", "initial", "time", "solver", "interventions"),
    *("what_if", "metrics", "show", "sweep", "fit", "forecast", "uncertain", "draws", "sliders"),
)
MODEL = (
    *("compartments", "define", "flows", "equations", "stages", "split"),
    *("exact", "infected", "protected"),
)
USE = ("use", "contacts", *(key for key in MODEL if key != "exact"))
STAGES = ("count", "during")
# The keys of a flow or a move along an axis, by the word before the amount of a plain one.
ALONG = {"at": ("of", "along", "rates"), "by": ("of", "along", "shares")}
TIME = ("start", "end", "every", "unit")
SOLVER = ("method", "step", "rtol", "atol")
CHANGES = ("set", "scale", "assign")
INTERVENTION = (
    *("start", "end", "duration", "ramp", "repeat", "when", "until", "enabled"),
    *(*CHANGES, "move"),
)
TIMETABLE = ("steps", "linear")
TABLE = ("by", "values", "file", "column")
# An address may begin with one of these, so no intervention can have such a name.
IN_ADDRESSES = ("initial", "time", "solver", "parameters", "interventions")

_HOMES = {"model": MODEL, "time": ("end", "every"), "solver": SOLVER}
MISPLACED = {
    **dict.fromkeys(TOP[3:], "It starts a section of its own: take the indentation away."),
    **{key: f"It belongs, indented, under '{home}'." for home in _HOMES for key in _HOMES[home]},
    "title": "Did you mean 'name'?",
    **dict.fromkeys(("dt", "h"), "Write it like solver: {method: rk4, step: 0.1}."),
    **dict.fromkeys(("days", "duration", "t_max"), "The length of the run is time: {end: 180}."),
}
