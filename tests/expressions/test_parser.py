"""The parser, against Python's own arithmetic."""

import contextlib
import datetime
import math
import operator
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seir_cli.errors import InputError
from seir_cli.expressions.parser import join_selection, parse, split_selection
from seir_cli.expressions.syntax import Date, Name, Number, names_in

MEANINGS = {
    "+": lambda *terms: sum(terms),
    "negative": operator.neg,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "and": lambda *parts: all(parts),
    "or": lambda *parts: any(parts),
    "not": operator.not_,
    "if": lambda condition, a, b: a if condition else b,
    "min": min,
    "max": max,
}


def value(expr):
    if isinstance(expr, Number | Date):
        return expr.value
    return MEANINGS[expr.function](*map(value, expr.args))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2^3^2", 512),
        ("2**3**2", 512),
        ("-2^2", -4),
        ("2^-1", 0.5),
        ("-2^-2^2", -1 / 16),
        ("10 - 4 - 3", 3),
        ("24 / 4 / 3", 2),
        ("1/2*4", 2),
        ("1 + 2 * 3", 7),
        ("50% * 50%", 0.25),
        ("200%^2", 4),
        (".5 + 5.", 5.5),
        ("1 < 2 < 3", True),
        ("3 > 2 > 2", False),
        ("not 1 > 2 and 2 > 3", False),
        ("1 < 2 or 1 < 2 and 2 < 1", True),
        ("if(1 <= 1, 7, 8)", 7),
        ("if(1>2,1,0)", 0),
        ("max(0,5)", 5),
        ("min(3, 1, 500)", 1),
        ("6 ÷ 3 × 2 − 1", 3),
        ("1 ≤ 1", True),
        ("10²³", 1e23),
        ("2 × 10⁻⁷", 2e-7),
        ("0,25", 0.25),
        ("0,250", 0.25),
        ("2,5 %", 0.025),
        ("1,234,567", 1234567),
        ("1.234.567", 1234567),
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("226\u202f758", 226758),
        ("226'758", 226758),
        ("1000-10-1", 989),
        ("5000-10-10", 4980),
        ("1000/5/2", 100),
        ("1/70/365", 1 / 70 / 365),
        ("2000 / 10 / 2", 100),
    ],
)
def test_value(text, expected):
    assert value(parse(text)) == pytest.approx(expected, rel=1e-15)


@pytest.mark.parametrize(
    "text",
    ["2020-04-22", "2020-4-22", "2020/04/22", "2020/4/22", "2020.04.22", "2020–04–22"],
)
def test_a_date_is_one_alone_and_inside_an_expression(text):
    date = datetime.date(2020, 4, 22)
    assert parse(text).value == date
    assert parse(f"t > {text}").args[1].value == date


@pytest.mark.parametrize("text", ["22/04/2020", "4/22/2020", "22.4.2020", "2020-04-22T00:00:00Z"])
def test_other_dates_with_one_reading(text):
    assert parse(text).value == datetime.date(2020, 4, 22)


def test_names():
    text = 'lambda * β + R0 / r0 - µ + lockdown.start + active("stay – home") + I[old]'
    assert names_in(parse(text)) == [
        *("lambda", "β", "R0", "r0", "μ", "lockdown.start", "stay – home", "I")
    ]
    assert isinstance(parse("NO"), Name)


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("I[old]", ("old",)),
        ("I [ old ,north ]", ("old", "north")),
        ('I["0-4"]', ("0-4",)),
        ("I[0–4, ≥65]", ("0–4", "≥65")),
        ("I[“Korea, South”]", ("Korea, South",)),
        ("I[Côte d’Ivoire]", ("Côte d’Ivoire",)),
        ('I["(0,5]", age=old]', ("(0,5]", "age=old")),
    ],
)
def test_labels_stay_as_written(text, labels):
    assert parse(text).labels == labels
    assert split_selection(text, None) == ("I", labels)
    assert split_selection(join_selection("I", labels), None) == ("I", labels)


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("226,758", "Write 226758 or 226.758"),
        ("I > 1,000", "without a comma"),
        ("min(S, 1,500)", "comma in 1,500"),
        ("max(S,0,5)", "comma in 0,5"),
        ("max(1,000)", "comma in 1,000"),
        ("beta S", "Put * between"),
        ("2(1 + x)", "Put * between"),
        ("30 days", "Leave the unit out"),
        ("10k", "in full"),
        ("=1/14", "Leave out the ="),
        ("I = 5", "Compare with"),
        ("a > 1 AND b > 1", "lower case"),
        ("a > 1 && b > 1", "Write 'and'"),
        ("1 if t < 3 else 2", "if(condition, a, b)"),
        ("t % 7", "mod(x, m)"),
        ("0.1 // a day", "comment"),
        ("2 * [a + b]", "round parentheses"),
        ("(1 + 2", "')' should follow"),
        ("1 + 2)", "pair up"),
        ("1 +", "a value should follow"),
        ("I[]", "lacks a group's label"),
        ("1e999", "too large"),
        ("May 1", "year-month-day"),
        ("2020-04-02 08:00", "time of day"),
        ("02/04/2020", "not clear"),
        ("t > 22/04/2020", "not clear"),
        ("t > 5/1/20", "not clear"),
        ("3020-05-01", "not clear"),
        ("2021-02-29", "not a date in the calendar"),
        ("__import__('os').system('true')", "cannot read"),
        ("(" * 61 + "1" + ")" * 61, "deeper than 60"),
        ("-" * 10_000 + "1", "deeper than 60"),
        ("(" * 30 + "x" + (")" + "*x" * 25) * 30, "deeper than 60"),
        ("0 < (0 < t < 1) < 1", "chain of comparisons"),
        ("1+" * 10_000 + "1", "20,000 characters"),
    ],
    ids=lambda text: text[:30],
)
def test_refusal(text, advice):
    with pytest.raises(InputError, match=re.escape(advice)):
        parse(text)


def test_a_long_sum_is_not_deep():
    assert value(parse("+".join(["1"] * 5_000))) == 5_000


def _combined(parts):
    signs = st.sampled_from([" + ", " - ", " * ", " / ", " ** ", " < ", " >= "])
    return st.one_of(
        st.tuples(parts, signs, parts).map("".join),
        parts.map("({})".format),
        parts.map("-{}".format),
    )


@settings(max_examples=150)
@given(st.recursive(st.sampled_from(["2.0", "3.0", "0.5", "7.0"]), _combined, max_leaves=8))
def test_operators_group_as_in_python(text):
    try:
        expected, tree = eval(text), parse(text)
    except (ArithmeticError, TypeError):  # 1/0, or a complex number compared
        return
    except InputError as error:
        assert "chain of comparisons" in str(error)
        return
    found = value(tree)
    assert found == pytest.approx(expected, rel=1e-9, abs=1e-9) or math.isnan(abs(expected))


PIECES = [*"()[]+-*/^<>=,.%\"'“ ²⁻٣½\n\0", "if", "and", "not", "t", "1", "05", "e", "2020", "min"]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join))
def test_any_text_is_parsed_or_refused(text):
    with contextlib.suppress(InputError):
        assert isinstance(names_in(parse(text)), list)
    with contextlib.suppress(InputError):
        name, labels = split_selection(text, None)
        assert "[" not in name
        assert all(labels)
