import datetime

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from rich.cells import cell_len

from seir_cli.report import number
from seir_cli.report.render.tables import render


def test_numbers_go_right_and_text_stays_text():
    rows = [
        ["[red]a[/] :smile:", np.int64(1234567), np.True_, datetime.date(2020, 4, 2)],
        ["日本\x1b", 0.25, False, None],
    ]
    assert render(["run", "[b]", "safe", "on"], rows, 80).splitlines() == [
        "run                       [b]   safe           on",
        "-------------------------------------------------",
        "[red]a[/] :smile:   1,234,567    yes   2020-04-02",
        "日本?                    0.25     no            -",
    ]


def test_a_wide_table_splits_and_repeats_its_first_column():
    headers = ["run", *(f"m{i}" for i in range(12))]
    parts = render(headers, [["baseline", *[123456789] * 12]], 80).split("\n\n")
    assert [part.split("\n")[0].split() for part in parts] == [
        ["run", *headers[1:6]],
        ["run", *headers[6:11]],
        ["run", *headers[11:]],
    ]
    assert all("baseline" in part for part in parts)


def test_figures_with_spaces_are_never_wrapped():
    interval = "1,234,567 (1,000,000 to 2,000,000)"
    assert (
        render(["run", "a", "b", "c"], [["long " * 20, *[interval] * 3]], 80).count(interval) == 3
    )


def test_headers_wrap_upwards_and_cells_downwards():
    rows = [["one two three " + "x" * 20, 1]]
    assert render(["run", "the most at once"], rows, 27).splitlines() == [
        "                        the",
        "                       most",
        "                         at",
        "run                    once",
        "---------------------------",
        "one two three             1",
        "xxxxxxxxxxxxxxxxxxx",
        "x",
    ]


def test_a_terminal_gets_bold_headers(monkeypatch):
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    monkeypatch.setattr("sys.platform", "linux")
    monkeypatch.setenv("TERM", "xterm")
    assert render(["a"], [[1]], 80) == "\x1b[1ma\x1b[0m\n-\n1"


def test_a_table_without_rows_shows_its_headers():
    assert render(["a", "b"], [], 80).splitlines() == ["a   b", "-----"]


@settings(max_examples=40)
@given(
    st.lists(
        st.tuples(
            st.lists(st.sampled_from(["a", "peak", "日本語", "x" * 50]), max_size=9).map(" ".join),
            st.floats(allow_nan=False),
        ),
        min_size=1,
        max_size=12,
    )
)
def test_any_table_fits_80_columns_with_every_number_whole(columns):
    names, values = zip(*columns, strict=True)
    text = render(["run", *names, "note"], [[names[0], *values, names[-1]]], 80)
    assert max(map(cell_len, text.splitlines())) <= 80
    expected = [number(value) for value in values]
    assert [word for word in text.split() if word in expected] == expected
