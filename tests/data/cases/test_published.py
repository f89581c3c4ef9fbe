"""Files as agencies published them."""

import csv
import datetime as dt
from collections import Counter, defaultdict

import numpy as np
import pytest

from seir_cli.data.cases.cumulative import judge
from seir_cli.errors import InputError
from tests.kit import read_series


def on(series, date):
    return series.values[series.dates.index(dt.date.fromisoformat(date))]


def test_provinces_are_summed(public_data):
    path = public_data / "jhu/time_series_covid19_confirmed_global.csv"
    series = read_series(path, where={"Country/Region": "China"})
    assert on(series, "2020-11-20") == 91_977
    assert "33 rows are summed" in series.warnings[0]
    assert series.cumulative


def test_one_county(public_data):
    path = public_data / "jhu/time_series_covid19_confirmed_US_texas.csv"
    assert on(read_series(path, where={"Admin2": "Brazos"}), "2020-04-02") == 68


def test_newest_first_and_day_first(public_data):
    series = read_series(public_data / "agency/ecdc_2020-04-10.csv", "cases", where={"geoId": "IT"})
    assert (len(series.values), series.values.sum(), series.cumulative) == (102, 143_626, False)
    assert series.dates == [dt.date(2019, 12, 31) + dt.timedelta(day) for day in range(102)]
    book = read_series(public_data / "agency/ecdc_worldwide.xlsx", "cases", where={"geoId": "IT"})
    assert (book.dates, list(book.values)) == (series.dates[:100], list(series.values[:100]))


def test_semicolons_and_a_negative_day(public_data):
    path = public_data / "agency/ecdc_semicolon_2020-06-22_cut.csv"
    series = read_series(path, "deaths", where={"countriesAndTerritories": "Spain"})
    assert (len(series.values), series.values.sum()) == (174, 28_323)
    assert series.warnings == ["'deaths' is negative on 2020-05-25 (-1,918)."]


def test_na_is_namibia(public_data):
    path = public_data / "agency/who_global_2020-09-26_cut.csv"
    series = read_series(path, "Cumulative_cases", where={"Country_code": "NA"})
    assert (len(series.values), series.values[-1]) == (268, 10_835)


def test_iso_weeks(public_data):
    path = public_data / "agency/rki_influenza_weekly_cut.tsv"
    series = read_series(path, "Fallzahl", where={"Region": "Deutschland", "Altersgruppe": "00+"})
    assert (len(series.values), series.values.sum(), series.period) == (338, 1_368_191, 7)
    assert (series.dates[0], series.gaps()) == (dt.date(2020, 1, 5), [])


def test_an_area_listed_twice_is_never_doubled(public_data):
    path = public_data / "agency/uk_coronavirus-cases_latest_cut.csv"
    with pytest.raises(InputError, match="'Area type' has: 'Upper tier"):
        read_series(path, "Daily lab-confirmed cases", where={"Area name": "Birmingham"})


def test_many_countries_need_a_selection(public_data):
    with pytest.raises(InputError, match="'location' has: 'Afghanistan', 'Albania'"):
        read_series(public_data / "owid/full_data_2020-03-28.csv", "total_cases")


def test_a_fall_is_dated(public_data):
    series = read_series(public_data / "nyt/us_2021-06-19.csv", "cases")
    assert series.warnings == ["'cases' is a running total, but falls on 2021-06-04 (by 23,993)."]


def rows_of(path):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.reader(file))


def test_the_cdc_influenza_file(public_data):
    series = read_series(public_data / "agency/cdc_ilinet.csv", "ILITOTAL")
    rows = rows_of(public_data / "agency/cdc_ilinet.csv")[2:]
    assert series.values.tolist() == [float(row[12]) for row in rows]
    assert series.dates == [dt.date(1997, 10, 4) + dt.timedelta(7 * n) for n in range(1251)]


@pytest.mark.parametrize(("name", "column"), [("date_of_prodrome", 3), ("date_of_rash", 4)])
def test_the_hagelloch_line_list(public_data, name, column):
    path = public_data / "agency/hagelloch_line_list.csv"
    series = read_series(path, name, count=True)
    found = {str(date): n for date, n in zip(series.dates, series.values, strict=True) if n}
    assert found == Counter(row[column] for row in rows_of(path)[1:])
    assert series.values.sum() == 188


def test_states_add_up_to_the_country_but_never_with_it(public_data):
    states = read_series(public_data / "nyt/us-states_2020-11-22.csv", "cases", sum=True)
    rows = rows_of(public_data / "nyt/us-states_2020-11-22.csv")
    assert on(states, "2020-07-04") == sum(int(row[3]) for row in rows if row[0] == "2020-07-04")
    for name, column, where, total in [
        ("owid/full_data_2020-03-28.csv", "new_cases", {}, "World"),
        ("flusight/admissions.csv", "value", {}, "US"),
        ("agency/rki_influenza_weekly_cut.tsv", "Fallzahl", {"Region": "Bayern"}, "00"),
    ]:
        with pytest.raises(InputError, match=f"= '{total}.?' is the total"):
            read_series(public_data / name, column, where=where, sum=True)
    path = public_data / "agency/uk_coronavirus-cases_latest_cut.csv"
    assert "twice" in " ".join(read_series(path, "Daily lab-confirmed cases", sum=True).warnings)


def test_totals_are_told_from_their_own_daily_gains(public_data):
    totals = []
    for path in (public_data / "jhu").glob("*.csv"):
        header, *rows = rows_of(path)
        totals += [np.array(row[header.index("1/22/20") :], float) for row in rows]
    states = defaultdict(list)
    for row in rows_of(public_data / "nyt/us-states_2020-11-22.csv")[1:]:
        states[row[1]].append(row[3:])
    totals += [column for rows in states.values() for column in np.array(rows, float).T]
    # A few hold unassigned cases for a while, and give them all back.
    kept = [values for values in totals if values[-1] > values.max() / 2]
    assert len(kept) > 860
    assert all(judge("", values).cumulative for values in kept)
    assert not any(judge("", np.diff(values)).cumulative for values in kept)
