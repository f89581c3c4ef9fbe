"""What to write instead, for habits from spreadsheets, programs and handwriting."""

from __future__ import annotations

import re

from seir_cli.expressions import dates

NO_COMMAS = "Write numbers without a comma (226758, 0.25), and a space after other commas."
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_UNITS = "days?|weeks?|months?|years?|hours?|people|persons?|percent|per"
_BY_TEXT = (
    (rf"(?i)\b(?:{_MONTHS})[a-z]*\.? \d|\d(?:st|nd|rd|th|\.)? (?:{_MONTHS})[a-z]*\b", dates.FIX),
    (r"\d-\d\d?[T ]\d\d?:\d", "Leave out the time of day, or add it: 2020-04-02 + 8/24."),
    (rf"(?i)\d ?(?:{_UNITS})\b", "Leave the unit out: three weeks is 21, or 3 * 7."),
    (r"(?i)\d ?(?:k|m|million|thousand|billion)$", "Write the number in full, or like 3e6."),
    (r"(?i)^day ?\d", "Write just the number."),
    (r"[,;]$", "Leave out the sign at the end."),
    (r"^=", "Leave out the = in front."),
    (r"//|;|#", "Start a comment with a space and #."),
    (r"\belse\b|\bthen\b|\?", "Write if(condition, a, b)."),
    (r"(?i)(?<!\w)(?!(?-i:and|or|not)\b)(?:and|or|not)\b", "Write and, or and not in lower case."),
    (r"^[^\W\d]\w* [^\W\d]\w*$", "Put * between factors. A name has no spaces: use _ in it."),
)
_BY_SIGN = {
    "=": "Compare with <, <=, > or >=.",
    "&": "Write 'and'.",
    "|": "Write 'or', or abs(x).",
    "!": "Write 'not'.",
    "%": "% follows a plain number, like 5%. For a remainder, write mod(x, m).",
    "√": "Write sqrt(x).",
    ",": NO_COMMAS,
    "[": "Close the selection with ].",
    ")": "Check that the parentheses pair up.",
}


def fix_for(text: str, token: str, follows_a_value: bool) -> str:
    """The advice for an expression that cannot be read from `token` on."""
    for pattern, fix in _BY_TEXT:
        if re.search(pattern, text):
            return fix
    if token in _BY_SIGN:
        return _BY_SIGN[token]
    if token.startswith(("[", "{")):
        return "Group with round parentheses: ( )."
    if follows_a_value and re.match(r"[\w(]", token):
        return "Put * between factors, and leave units out."
    return "Use numbers, names, + - * / ^ and parentheses."
