"""Plain words for the mistakes that people make in YAML."""

from __future__ import annotations

import re
from collections.abc import Callable
from itertools import pairwise
from typing import TypeAlias

import yaml

from seir_cli.errors import InputError, Place, shorten
from seir_cli.scenario.document import too_deep

# An unquoted value: its text, its line, and the columns where it starts and ends.
Scalar: TypeAlias = tuple[str, Place, int, int]
_COLON = re.compile(r"\s*:")
_SYNTAX_HINTS = (
    (r"^\{\\rtf", "This is rich text. Save it as plain text."),
    (r"^\s*```", "Remove the lines with ```."),
    (r"：", "Type a plain colon and a space in place of '：'."),
    (r"\{[^}]*\w\[", 'Inside { }, put quotes around a selection, like {"I[old]": 1}.'),
    (r"\[[^\]]*\w\[", 'Inside [ ], put quotes around an item with a selection: ["I[old]"].'),
    (r"^\s*[^\s:#]+:[^\s/]", "Put a space after the colon."),
    (r"^\s*[^:#]+=[^:]*$", "Write 'name: value', with a colon in place of '='."),
    (r"^\s*\w[^:#,\]}]*$", "Write 'name: value', with a colon after the name."),
    (r":\s+[>*%@`&!|]\s*[^\s#+-]", "Put quotes around a value that starts with a sign."),
    (r"^[^{#]*: [^{#\"']*->[^{#]*: ", "Write a flow like infection: S -> I at beta * S * I / N"),
    (r"^\s*\w+: [\w.]+: [\d.]", "Put the inner name and value in braces: scale: {beta: 0.4}"),
    (r"^[^{#]*: [^{#\"']*: ", "Put quotes around a value that has a colon in it."),
)


def syntax_error(error: yaml.YAMLError, place_of_line: Callable[[int], Place]) -> InputError:
    """The parser often fails a line after the mistake, so the line before is looked at too."""
    marks = [getattr(error, name, None) for name in ("problem_mark", "context_mark")]
    lines = [mark.line for mark in marks if mark] or [0]
    places = [place_of_line(line) for line in lines]
    problem = getattr(error, "problem", None) or "unreadable"
    if "nesting depth" in problem:  # libyaml looks ahead, and has a limit of its own
        return too_deep(places[0])
    cause = f"this is not valid YAML ({problem})."
    for place in [*places, place_of_line(max(lines[0] - 1, 0))]:
        for pattern, fix in _SYNTAX_HINTS:
            if re.search(pattern, place.text[:500]):
                return InputError(cause, place, fix)
    if re.search("flow|quoted|simple key", getattr(error, "context", None) or ""):
        return InputError(cause, places[-1], "Check the colons, brackets and quotes here.")
    return InputError(cause, places[0], "Check that this line is indented like its neighbours.")


def refuse_split_values(scalars: list[Scalar], is_list: bool) -> None:
    """Inside brackets YAML ends a value at every comma, also in 1,000 and min(a, b)."""
    for text, place, start, _ in scalars:
        if text.count("(") > text.count(")"):
            cause = f"YAML ends '{shorten(text)}' at the comma, or a ')' is missing."
            whole = shorten(_balanced(place.text[start : start + 500]))
            raise InputError(cause, place, f'Put quotes around it: "{whole}".')
    neighbours = [(left, right) for left, right in pairwise(scalars) if left[1] is right[1]]
    tight = [(left, right) for left, right in neighbours if right[2] - left[3] == 1]
    for (left, place, _, _), (right, _, _, end) in tight:
        if not (right[0].isdigit() and re.search(r"(?<![\w.])\d+$", left)):
            continue
        if is_list:
            other_commas_have_spaces = len(tight) < len(neighbours) and left.lstrip("-").isdigit()
            is_split = other_commas_have_spaces or bool(re.match(r"0\d", right))
        else:
            is_split = not _COLON.match(place.text, end)
        if is_split:
            raise InputError(
                f"YAML splits '{shorten(left)},{shorten(right)}' into two items at the comma.",
                place,
                "Write numbers without commas (1000, 0.25), and a space after other commas.",
            )


def _balanced(text: str) -> str:
    depth = 0
    for index, character in enumerate(text):
        depth += (character == "(") - (character == ")")
        if character == "}" or (depth == 0 and character in ",]"):
            return text[:index].strip()
    return text
