"""Rows that share a date: counted, added, or refused with advice that works."""

import collections
import datetime as dt
import re
import shlex
import tracemalloc

import numpy as np
import pytest

from seir_cli.data.options import Dated
from seir_cli.errors import InputError
from tests.kit import read_series

LINE_LIST = (
    "id,onset,sex|1,2021-03-01,f|2,2021-03-03,m|3,2021-03-03,f|4,2021-03-03,f|5,,m|6,2021-03-04,m"
)
STRATA = (
    "Landkreis,Altersgruppe,AnzahlFall,Meldedatum|A,young,1,2020-11-01|A,young,2,2020-11-01"
    "|B,old,4,2020-11-01|A,old,3,2020-11-02|B,young,5,2020-11-02"
)
PARTS = np.random.default_rng(1).poisson([[30], [55], [12]], (3, 12))


def by_place(**places):
    rows = (
        f"2020-03-{day:02},{place},{value}"
        for place, values in places.items()
        for day, value in enumerate(values, 1)
    )
    return "date,place,n|" + "|".join(rows)


def test_cases_are_counted_and_a_day_without_any_has_none(saved):
    series = read_series(saved(LINE_LIST), count=True)
    assert (series.values.tolist(), series.cumulative) == ([1, 0, 3, 1], False)
    assert series.dates[0] == dt.date(2021, 3, 1)
    assert series.warnings == ["1 case has no date, and is left out: line 6."]
    women = read_series(saved(LINE_LIST), "onset", count=True, where={"sex": "f"})
    assert women.values.tolist() == [1, 0, 2]


@pytest.mark.parametrize(
    "text",
    [
        "onset|2021-03-04|2021-03-01|2021-03-04",
        "name;onset|Ann;13.3.2021 08:15|Bo;16.3.2021 23:59|Cy;16.3.2021 00:00|Source: a survey",
        "id,day|a,4|b,1|c,4",
        "year,week,sex|2020,52,f|2021,2,m|2021,2,m",
        "week_start,sex|2021-03-01,f|2021-03-22,m|2021-03-22,m",
    ],
)
def test_forms_of_a_list(saved, text):
    assert read_series(saved(text), count=True).values.tolist() == [1, 0, 0, 2]


def test_a_long_list_is_counted_in_little_memory(saved):
    days = np.random.default_rng(1).integers(1, 29, 120_000)
    rows = (f"patient {i:040},2021-02-{d:02} {i % 24}:{i % 59:02}" for i, d in enumerate(days))
    path = saved("id,onset|" + "|".join(rows))
    tracemalloc.start()
    series = read_series(path, count=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    tally = collections.Counter(days.tolist())
    assert series.values.tolist() == [tally[day] for day in range(1, 29)]
    assert peak < 1.5 * path.stat().st_size


@pytest.mark.parametrize(
    ("text", "warning"),
    [(STRATA, "whatever 'AnzahlFall' holds"), (LINE_LIST + "|7,2012-03-04,f", "on line 8 is over")],
)
def test_doubts_about_a_count(saved, text, warning):
    assert warning in " ".join(read_series(saved(text), count=True).warnings)


@pytest.mark.parametrize(
    ("name", "day", "options"),
    [("month", "01", {}), ("month", "31", {}), ("date", "01", {"dated": Dated.start})],
)
def test_a_count_by_month_has_the_same_doubts(saved, name, day, options):
    def counted(*months):
        text = f"{name},cases|" + "|".join(f"{month}-{day},5" for month in months)
        return read_series(saved(text), count=True, **options)

    series = counted("2021-05", "2021-07", "2021-07", "2021-08")
    assert series.values.tolist() == [1, 0, 2, 1]
    assert series.dates[:2] == [dt.date(2021, 5, 31), dt.date(2021, 6, 30)]
    assert "whatever 'cases' holds" in " ".join(series.warnings)
    assert "slip" not in " ".join(series.warnings)
    for stray in ("2012-03", "2031-03"):
        warnings = counted("2021-05", "2021-07", stray, "2021-08").warnings
        assert f"{stray}-{day} on line 4 is over a year" in " ".join(warnings)


@pytest.mark.parametrize(
    ("starts", "first_end"), [(("01-01", "03-01", "05-01"), 31), (("01-04", "01-18", "02-01"), 10)]
)
def test_periods_without_cases_do_not_lengthen_the_others(saved, starts, first_end):
    text = "date|" + "|".join(f"2021-{start}" for start in starts)
    series = read_series(saved(text), count=True, dated=Dated.start)
    assert series.values.tolist() == [1, 0, 1, 0, 1]
    assert series.dates[0] == dt.date(2021, 1, first_end)


def test_strata_are_added(saved):
    series = read_series(saved(STRATA), sum=True)
    assert series.values.tolist() == [7, 8]
    assert series.warnings[0].startswith("5 rows are added up by date. 'Landkreis' has: 'A', 'B'.")
    assert read_series(saved(STRATA), sum=True, where={"Landkreis": "A"}).values.tolist() == [3, 3]
    blank = read_series(saved(STRATA.replace("old,4", "old,<5")), sum=True)
    np.testing.assert_equal(blank.values, [np.nan, 8])


def test_the_rows_of_a_wide_file_are_added(saved):
    path = saved("part,3/12/20,3/13/20|a,1,2|b,2,5")
    assert read_series(path, sum=True).values.tolist() == [3, 7]


@pytest.mark.parametrize("name", ["Total", "Wales", ""])
def test_a_total_under_any_name_is_an_error(saved, name):
    a, b, c = PARTS
    path = saved(by_place(a=a, b=b, c=c))
    assert read_series(path, sum=True).values.tolist() == (a + b + c).tolist()
    path = saved(by_place(a=a, b=b, **{name: a + b + c}, c=c))
    with pytest.raises(InputError, match=f"line 26: 'place' = '{name}' is the total"):
        read_series(path, sum=True)


def test_a_total_without_a_label_is_an_error(saved):
    rows = (f"{day},{n}" for day, (a, b, _) in enumerate(PARTS.T) for n in (a, b, a + b))
    with pytest.raises(InputError, match="largest row of each date is the total"):
        read_series(saved("day,n|" + "|".join(rows)), sum=True)


@pytest.mark.parametrize(
    "extra",
    [{"x": PARTS.sum(0) + 5}, {"x": PARTS.sum(0), "y": PARTS[0] + PARTS[1], "z": PARTS[2]}],
)
def test_a_near_total_or_a_third_level_is_warned_of(saved, extra):
    path = saved(by_place(a=PARTS[0], b=PARTS[1], c=PARTS[2], **extra))
    assert "counted twice: 'place' = 'x'" in read_series(path, sum=True).warnings[0]


def test_a_lacking_stratum_is_warned_of(saved):
    path = saved(by_place(a=PARTS[0], b=PARTS[1], c=PARTS[2][:-1]))
    assert "1 of 12 dates do not have 3 rows" in read_series(path, sum=True).warnings[1]
    path = saved(by_place(a=PARTS[0], b=PARTS[1], c=PARTS[2][:5]))
    assert "7 of 12 dates do not have 3 rows" in read_series(path, sum=True).warnings[1]


def test_a_sum_of_running_totals_is_blank_where_one_is_lacking(saved):
    a, b, c = PARTS.cumsum(axis=1)
    text = by_place(a=a, b=b, c=c).replace(f"|2020-03-04,c,{c[3]}", "")
    expected = np.where(np.arange(12) == 3, np.nan, a + b + c)
    np.testing.assert_equal(read_series(saved(text), sum=True).values, expected)


@pytest.mark.parametrize("name", ["Total cases", "All ages (total)", "Totale Italia"])
def test_a_named_total_is_an_error_though_it_exceeds_its_parts(saved, name):
    path = saved(by_place(a=PARTS[0], b=PARTS[1], **{name: PARTS.sum(0) + 9}))
    with pytest.raises(InputError, match="is the total"):
        read_series(path, sum=True)


@pytest.mark.parametrize(
    ("text", "column", "options"),
    [
        ("case_month,sex|2020-01-01,m|2020-04-01,f|2020-04-01,m", None, {}),
        ("date,sex|2020-01-01,m|2020-04-01,f|2020-04-01,m", None, {"dated": Dated.start}),
        ("date,sex|2020-01-01,m|2020-01-04,f|2020-01-04,m", None, {"dated": Dated.end}),
        ("year,month,day|2020,3,29|2020,4,1|2020,4,1", "day", {}),
        ("onset,died" + "|2020-01-01," * 70 + "|,2020-02-01" + "|,2020-02-04" * 2, "died", {}),
    ],
)
def test_cases_are_counted_by_their_own_period(saved, text, column, options):
    assert read_series(saved(text), column, count=True, **options).values.tolist() == [1, 0, 0, 2]


@pytest.mark.parametrize(
    ("text", "first"),
    [
        (LINE_LIST, "--count"),
        (STRATA, "--sum"),
        (by_place(**{"New York": PARTS[0], "b": PARTS[1]}), "--where"),
        ("day,land,age,n|1,a,,1|1,b,x,2|1,b,y,3|2,a,,4|2,b,x,5|2,b,y,9", "--where"),
    ],
)
def test_the_advice_on_repeated_dates_leads_to_a_series(saved, text, first):
    path = saved(text)
    with pytest.raises(InputError, match="more than one row") as refusal:
        read_series(path)
    advice = refusal.value.fix
    assert set(re.findall("--[a-z]+", advice)) == {"--where", "--sum", "--count"}
    assert re.search("--[a-z]+", advice)[0] == first
    options = {first[2:]: True}
    if first == "--where":
        pairs = shlex.split(advice.splitlines()[0].partition("example")[2])[1::2]
        options = {"where": dict(pair.split("=") for pair in pairs)}
    assert len(read_series(path, **options).values) > 1


@pytest.mark.parametrize(
    ("text", "column", "options", "message"),
    [
        ("id,onset|1,44256|2,44258|3,44258", None, {"count": True}, "no column holds dates"),
        (STRATA, None, {"count": True, "sum": True}, "Keep one of the two"),
        (LINE_LIST.replace("5,,", "5,soon,"), None, {"count": True}, "line 6: 'soon' is not"),
        (LINE_LIST, "id", {"count": True, "date_column": "onset"}, "name the column of dates"),
        (STRATA, "AnzahlFall", {"count": True}, "'Meldedatum'"),
        ("part,3/12/20,3/13/20|a,1,2", None, {"count": True}, "cannot apply"),
    ],
)
def test_faults_are_named(saved, text, column, options, message):
    with pytest.raises(InputError, match=message):
        read_series(saved(text), column, **options)
