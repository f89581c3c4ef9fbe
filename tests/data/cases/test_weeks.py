"""Weeks of a year, numbered periods, and rows dated by their first day."""

import datetime as dt

import pytest

from seir_cli.data.options import Calendar, Dated
from seir_cli.data.weeks import Week
from seir_cli.errors import InputError
from tests.kit import read_series


def days(series):
    return [str(date) for date in series.dates]


def test_both_calendars_against_their_definitions():
    for day in (dt.date(1990, 1, 1) + dt.timedelta(n) for n in range(20_000)):
        if day.weekday() == 6:
            assert Week(*day.isocalendar()[:2]).last_day(Calendar.iso) == day
        if day.weekday() == 5:
            # An MMWR week belongs to the year that has four of its days, so to its Wednesday's.
            wednesday = day - dt.timedelta(3)
            week = Week(wednesday.year, (wednesday.timetuple().tm_yday + 6) // 7)
            assert (week.last_day(Calendar.mmwr), week.is_in(Calendar.mmwr)) == (day, True)
    long_years = [year for year in range(1997, 2030) if Week(year, 53).is_in(Calendar.mmwr)]
    assert long_years == [1997, 2003, 2008, 2014, 2020, 2025]


@pytest.mark.parametrize(
    ("text", "first", "count", "reason"),
    [
        (
            "VISITS, MADE UP|REGION,YEAR,WEEK,n|X,2025,51,1|X,2025,52,1|X,2025,53,1|X,2026,1,2",
            "2025-12-20",
            4,
            "week 53 of 2025",
        ),
        ("epi_week,n|2014-W52,30|2014-W53,35|2015-W01,44", "2014-12-27", 3, "week 53 of 2014"),
        ("YEAR,WEEK,n|2015,51,1|2015,52,2|2016,1,3|2016,2,4", "2015-12-26", 4, "lack of a week 53"),
        ("year,week,n|2014,52,1|2015,1,2", "2014-12-28", 2, "lack of a week 53 in 2014"),
        ("epiweek,n|201552,1|201553,2", "2015-12-27", 2, "week 53 of 2015"),
        ("MMWR Year,MMWR Week,n|2019,10,1|2019,11,2", "2019-03-09", 2, "the name"),
        ("yearweek,n|2019.09,1|2019.1,2|2019.11,2", "2019-03-03", 3, "ISO"),
        ("issued,epiweek,n|2021-10-08,201910,1|2021-10-08,201911,2", "2019-03-09", 2, "the name"),
        ("SE,n|201910,1|201911,2", "2019-03-09", 2, "the name"),
        ("semana epidemiológica,año,n|10,2019,1|11,2019,2", "2019-03-09", 2, "the name"),
        ("year,week,n|2019,10,1|2019,11,2", "2019-03-10", 2, "ISO weeks, each dated by its Sunday"),
    ],
)
def test_the_calendar_is_detected_and_its_reason_given(saved, text, first, count, reason):
    series = read_series(saved(text), "n")
    start = dt.date.fromisoformat(first)
    assert series.dates == [start + dt.timedelta(7 * n) for n in range(count)]
    assert len(series.warnings) == 1 and reason in series.warnings[0]


@pytest.mark.parametrize(
    "header",
    [
        "år,veckonummer,Antal_fall_vecka",
        "Meldejahr,Meldewoche,n",
        "Jahr,KW,n",
        "Année,Semaine,n",
        "anio,semana,n",
        "Anno,Settimana,n",
        "ano,semana,n",
        "Jaar,Weeknummer,n",
        "ISO_YEAR,ISO_WEEK,n",
        "report_year,week no.,n",
    ],
)
@pytest.mark.parametrize("week", ["{}", "W{:02}", "{}.0"])
def test_year_and_week_under_their_usual_names(saved, header, week):
    weeks = [(2020, 52), (2020, 53), (2021, 1)]
    rows = [f"{year},{week.format(number)},{n}" for n, (year, number) in enumerate(weeks)]
    series = read_series(saved("|".join([header, *rows])))
    assert days(series) == ["2020-12-27", "2021-01-03", "2021-01-10"]
    assert series.values.tolist() == [0, 1, 2]


def test_the_calendar_can_be_set_and_bounds_follow_it(saved):
    path = saved("year,week,n|2019,10,1|2019,11,2|2019,12,3|2019,13,4")
    series = read_series(path, weeks=Calendar.mmwr, first="2019-W11", last="2019-W12")
    assert (days(series), series.warnings) == (["2019-03-16", "2019-03-23"], [])


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ("week,n|49,1|50,2|51,3|52,4|1,5|2,6", [49, 50, 51, 52, 53, 54]),
        ("week,n|2,6|1,5|53,4|52,3|51,2|50,1", [50, 51, 52, 53, 54, 55]),
        ("Woche,n|KW 51,1|KW 52,2|KW 2,3", [51, 52, 54]),
        ("biweek,n|25,1|26,2|1,3", [25, 26, 27]),
        ("week,51,52,1,2|n,1,2,3,4", [51, 52, 53, 54]),
        ("year,biweek,n|1946,1,3|1946,2,4|1944,25,1|1944,26,2", [25, 26, 53, 54]),
        ("week,n|1,1|10,3|11,4|2,2", [1, 2, 10, 11]),
    ],
)
def test_numbers_without_a_year_run_on_through_new_year(saved, text, times):
    series = read_series(saved(text), "n")
    assert series.times.tolist() == times
    assert series.values.tolist() == list(range(1, len(times) + 1))


def test_bounds_name_weeks_as_the_file_does(saved):
    path = saved("week,n|51,1|52,2|1,3|2,4|3,5")
    assert read_series(path, first="52", last="2").values.tolist() == [2, 3, 4]


def test_a_second_round_of_weeks_is_another_year_unless_it_is_another_place(saved):
    rows = [(place, week) for place in "AB" for week in range(1, 53)]
    years = saved("week,n|" + "|".join(f"{week},1" for _, week in rows))
    assert read_series(years).times.tolist() == list(range(1, 105))
    places = saved("place,week,n|" + "|".join(f"{place},{week},1" for place, week in rows))
    with pytest.raises(InputError, match="--where place=A"):
        read_series(places)
    assert read_series(places, sum=True).values.tolist() == [2] * 52


def test_a_season_is_added_up_in_its_own_order(saved):
    rows = (f"{place},{week},{n}" for place in "AB" for n, week in enumerate([51, 52, 1]))
    assert read_series(saved("place,week,n|" + "|".join(rows)), sum=True).values.tolist() == [
        0,
        2,
        4,
    ]


WEEKLY = "{},n|2019-01-07,10|2019-01-14,25|2019-01-28,40"


@pytest.mark.parametrize(
    "name", ["week_start", "SDATE", "Week beginning", "ISO_WEEKSTARTDATE", "Wochenbeginn", "w/c"]
)
def test_a_row_dated_by_its_start_is_dated_by_its_end(saved, name):
    series = read_series(saved(WEEKLY.format(name)))
    assert days(series) == ["2019-01-13", "2019-01-20", "2019-02-03"]
    assert "2019-01-07 becomes 2019-01-13" in series.warnings[0]
    assert days(read_series(saved(WEEKLY.format(name)), dated=Dated.end))[0] == "2019-01-07"


@pytest.mark.parametrize("dated", [None, *Dated])
def test_of_a_start_and_an_end_the_end_counts(saved, dated):
    path = saved("SDATE,EDATE,n|2019-01-07,2019-01-13,10|2019-01-14,2019-01-20,25")
    assert days(read_series(path, dated=dated)) == ["2019-01-13", "2019-01-20"]


def test_a_days_own_date_comes_before_the_end_of_its_week(saved):
    rows = (f"2019-01-07,2019-01-13,2019-01-{day:02},1" for day in (7, 8, 9))
    assert (
        days(read_series(saved("week_start,week_end,date,n|" + "|".join(rows))))[0] == "2019-01-07"
    )


def test_a_date_that_is_taken_in_place_of_weeks_is_announced(saved):
    path = saved("published,year,week,n|2020-03-06,2020,9,5|2020-03-13,2020,10,9")
    assert "from 'published', and not from year, week" in read_series(path, "n").warnings[0]


def test_mondays_under_a_neutral_name_are_doubted(saved):
    path = saved(WEEKLY.format("date"))
    assert "are Mondays" in read_series(path).warnings[0]
    assert days(read_series(path, dated=Dated.start))[0] == "2019-01-13"


def test_months_end_on_their_own_last_days(saved):
    series = read_series(saved("month_start,n|2020-01-01,1|2020-02-01,2|2020-04-01,3"))
    assert days(series) == ["2020-01-31", "2020-02-29", "2020-04-30"]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("year,week,n|2014,52,1|2014,53,2", {"weeks": Calendar.iso}, "(?s)line 3: 2014.*mmwr"),
        ("year,week,n|2014,53,1|2015,53,2", {}, "line 3: 2015 has no week 53"),
        ("year,week,n|2019,51,1|2019,52,2|2019,1,3|2019,2,4", {}, "line 4: 2019-W01 follows"),
        (
            "year,week,age,n" + "".join(f"|2019,{w},a,1|2019,{w},b,2" for w in (51, 52, 1, 2)),
            {"sum": True},
            "line 6: 2019-W01 follows",
        ),
        (WEEKLY.format("date"), {"weeks": Calendar.mmwr}, "cannot apply"),
        ("day,n|1,1|2,2", {"dated": Dated.start}, "cannot apply"),
        ("week,n|2019-W01,1|2019-W02,2", {"dated": Dated.start}, "cannot apply"),
        ("week_start,n|2019-01-07,1|2019-01-10,2", {}, "differ in length"),
    ],
)
def test_faults_are_named(saved, text, options, message):
    with pytest.raises(InputError, match=message):
        read_series(saved(text), **options)
