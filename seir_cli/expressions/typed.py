"""Numbers and signs as people type them, or paste them from a word processor."""

from __future__ import annotations

import re

from seir_cli.errors import InputError, Place

_QUOTES = str.maketrans(dict.fromkeys("“”„", '"') | dict.fromkeys("‘’", "'"))
_INVISIBLE = re.compile("[\u200b\ufeff\u00ad]")
_PLAIN_SIGNS = _QUOTES | str.maketrans(
    dict.fromkeys("−–—‐‑", "-")
    | dict.fromkeys("×·⋅∙∗", "*")
    | {"÷": "/", "⁄": "/", "→": "->", "⟶": "->", "≤": "<=", "≥": ">=", "≠": "!="}
    | {"µ": "μ"}  # the micro sign looks just like the letter mu
)
_SUPERSCRIPT = re.compile("⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_TO_DIGITS = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
QUOTED = r'["“„][^"“„”]*["”“]'
SELECTION = rf'\[(?:{QUOTED}|[^\[\]"“„])*\]'
_VERBATIM = re.compile(f"({SELECTION}|{QUOTED})")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([,. '])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?")
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+(?:[eE][-+]?\d+)? ?%?")


def plain_spaces(text: str) -> str:
    return " ".join(_INVISIBLE.sub("", text).split())


def plain_signs(text: str) -> str:
    """`10⁻⁷ × β` as `10^-7 * β`. Selections and quoted names keep their signs, as in I[0–4]."""
    parts = _VERBATIM.split(plain_spaces(text))
    for index in range(0, len(parts), 2):
        plain = parts[index].translate(_PLAIN_SIGNS)
        parts[index] = _SUPERSCRIPT.sub(lambda power: "^" + power[0].translate(_TO_DIGITS), plain)
    return "".join(parts)


def plain_number(text: str, place: Place | None) -> str:
    """A lone number without its thousands separators or decimal comma; other text unchanged."""
    if match := _GROUPED.fullmatch(text):
        separator, decimal = match[1], match[2]
        if separator in " '" or decimal or text.count(separator) > 1:
            return text.replace(separator, "").replace(",", ".")
        if separator == ",":
            raise InputError(
                f"the comma in '{text}' could separate thousands or decimals.",
                place,
                f"Write {text.replace(',', '')} or {text.replace(',', '.')}.",
            )
    return text.replace(",", ".") if _DECIMAL_COMMA.fullmatch(text) else text
