"""Archives, workbooks, JSON and Parquet: their values, their faults, and their limits."""

import datetime as dt
import gc
import gzip
import io
import json
import struct
import subprocess
import sys
import tempfile
import zipfile
from decimal import Decimal
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from seir_cli.data.formats import conversion, parquet
from seir_cli.data.formats.opening import open_sheet
from seir_cli.data.groups.reader import read_labels, read_table
from seir_cli.data.numbers import Stored
from seir_cli.errors import InputError
from tests.kit import read_series

FILES = Path(__file__).parents[1] / "files"
ROOT = Path(__file__).parents[3]
CSV = b"date,cases\n2020-03-01,5\n2020-03-02,8\n2020-03-03,7\n"
DATES = [dt.date(2020, 3, day) for day in (1, 2, 3)]
RECORDS = [{"date": str(date), "cases": n} for date, n in zip(DATES, [5, 8, 7], strict=True)]


def sample(name):
    return (FILES / name).read_bytes()


def zipped(files, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def edited(name, old, new):
    with zipfile.ZipFile(FILES / name) as archive:
        parts = {part: archive.read(part) for part in archive.namelist()}
    assert any(old in content for content in parts.values())
    return zipped({part: content.replace(old, new) for part, content in parts.items()})


def as_parquet(columns, **options):
    buffer = io.BytesIO()
    pq.write_table(pa.table(columns), buffer, **options)
    return buffer.getvalue()


def as_xlsb(rows):
    """The fewest records that make a workbook, with cells of text and of numbers."""

    def record(kind, body=b""):
        start = [kind] if kind < 128 else [kind & 127 | 128, kind >> 7]
        return bytes([*start, len(body)]) + body

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    cells = b""
    for line, row in rows.items():
        cells += record(0, struct.pack("<I", line - 1) + bytes(13))
        for column, value in row.items():
            at = struct.pack("<II", column, 0)
            is_text = isinstance(value, str)
            cells += (
                record(6, at + text(value)) if is_text else record(5, at + struct.pack("<d", value))
            )
    link = '<Relationships><Relationship Id="r" Type="{}" Target="{}"/></Relationships>'
    kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/"
    book = record(156, bytes(8) + text("r") + text("Cases")) + record(144) + record(132)
    sheet = record(129) + record(148, bytes(16)) + record(145) + cells + record(146)
    return zipped(
        {
            "_rels/.rels": link.format(f"{kinds}officeDocument", "xl/workbook.bin"),
            "xl/_rels/workbook.bin.rels": link.format(f"{kinds}worksheet", "worksheets/s.bin"),
            "xl/workbook.bin": book,
            "xl/worksheets/s.bin": sheet,
        }
    )


@pytest.fixture
def stored(tmp_path):
    """Save bytes under a name that says nothing true of them."""

    def store(content):
        path = tmp_path / "file.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return store


XLSB_ROWS = {3: {1: "date", 2: "cases"}} | {
    line: {1: each["date"], 2: each["cases"]} for line, each in enumerate(RECORDS, 4)
}
ALIKE = {
    **{name: sample(f"plain.{name}") for name in ["csv.gz", "zip", "xls", "ods", "parquet"]},
    "xlsb": as_xlsb(XLSB_ROWS),
    "gzip in parts": gzip.compress(CSV[:20]) + gzip.compress(CSV[20:]),
    "gzip of UTF-16": gzip.compress(CSV.decode().encode("utf-16")),
    "ods in gzip": gzip.compress(sample("plain.ods")),
    "xls in zip": zipped({"a/b.xls": sample("plain.xls")}),
    "zip from a Mac": zipped(
        {"d/": "", "d/a.csv": CSV, "__MACOSX/d/._a.csv": CSV, ".DS_Store": ""}
    ),
    "array": json.dumps(RECORDS),
    "array in UTF-16": json.dumps(RECORDS, indent=2).encode("utf-16"),
    "lines": "\ufeff" + "\r\n".join(map(json.dumps, RECORDS)) + "\r\n",
    "wrapped": json.dumps({"length": 3, "tags": ["a"], "data": RECORDS, "next": {"page": None}}),
    "wrapped twice, in gzip": gzip.compress(json.dumps({"a": {"records": RECORDS}}).encode()),
}


@pytest.mark.parametrize("kind", ALIKE)
def test_each_format_gives_the_same_series(stored, kind):
    series = read_series(stored(ALIKE[kind]))
    assert (series.dates, series.values.tolist()) == (DATES, [5, 8, 7])
    assert series.warnings == read_series(stored(CSV)).warnings


@pytest.mark.parametrize("kind", ["csv.gz", "zip", "xls", "ods", "xlsb", "parquet", "array"])
def test_half_a_file_is_refused(stored, kind):
    with pytest.raises(InputError, match=r"not a sound|not valid JSON"):
        read_series(stored(ALIKE[kind][: len(ALIKE[kind]) // 2]))


def test_an_ods_table_that_is_never_closed(stored):
    end = b"</table:table></office:spreadsheet></office:body></office:document-content>"
    with pytest.raises(InputError, match="not a sound ods"):
        read_series(stored(edited("plain.ods", end, b"")))


@pytest.mark.parametrize("kind", ["xls", "ods", "xlsb"])
def test_lines_in_each_workbook(stored, kind):
    gap = b'<table:table-row table:number-rows-repeated="2"><table:table-cell/></table:table-row>'
    spaced = edited("plain.ods", b'name="Sheet1">', b'name="Sheet1">' + gap)
    last = list(open_sheet(stored(spaced if kind == "ods" else ALIKE[kind]), 10**6, None).rows())[
        -1
    ]
    assert (last.line, last.cells[-1]) == (4 if kind == "xls" else 6, "7")
    assert isinstance(last.cells[-1], Stored)


def test_text_that_starts_like_another_format(stored):
    for start in ["PAR1,by day\n", "[Table 1]\n", "<NA> marks a gap\n"]:
        assert read_series(stored(start.encode() + CSV)).values.tolist() == [5, 8, 7]


def test_a_name_picks_one_of_several_tables(stored):
    other = CSV.replace(b",5", b",6")
    path = stored(zipped({"x/a.csv": CSV, "y/a.csv": other, "y/b#2.csv": other, "read me": "Hi"}))
    with pytest.raises(InputError, match=r"(?s)3 files: x/a.csv, y/a.csv, y/b#2.csv\..*#x/a.csv'"):
        read_series(path)
    for name, first in [("x/a.csv", 5), ("y/a.csv", 6), ("B#2.CSV", 6)]:
        assert read_series(f"{path}#{name}").values[0] == first
    with pytest.raises(InputError, match="2 files"):
        read_series(f"{path}#a.csv")
    with pytest.raises(InputError, match=r"Did you mean 'x/a\.csv'"):
        read_series(f"{path}#x/a.cvs")


def test_papers_beside_the_table_are_passed_over_with_a_warning(stored):
    papers = {"README.md": "Year, 2020", "about.txt": "Cases by day.", "a.pdf": "%PDF 1,2"}
    series = read_series(stored(zipped(papers | {"a.csv": CSV})))
    assert series.values.tolist() == [5, 8, 7]
    assert "'a.csv' is read, and not README.md, about.txt, a.pdf" in series.warnings[0]


def test_a_sheet_within_an_archive(stored):
    path = stored(zipped({"book.ods": sample("plain.ods")}))
    for name in ["book.ods#sheet1", "Sheet1"]:
        assert read_series(f"{path}#{name}").values.tolist() == [5, 8, 7]
    with pytest.raises(InputError, match="no sheet 'Other'"):
        read_series(f"{path}#book.ods#Other")


def test_a_hash_in_a_path(tmp_path):
    (tmp_path / "v1.0#2").mkdir()
    path = tmp_path / "v1.0#2" / "week #3.csv"
    path.write_bytes(CSV)
    assert read_series(path).values.tolist() == [5, 8, 7]
    with pytest.raises(InputError, match="'#Cases' picks nothing"):
        read_series(f"{path}#Cases")


def test_nothing_unpacked_is_left_behind(stored, tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    read_series(stored(gzip.compress(zipped({"a.csv": CSV}))))
    with pytest.raises(InputError, match="PDF"):
        read_series(stored(gzip.compress(b"%PDF")))
    gc.collect()
    assert list(scratch.iterdir()) == []


def test_no_module_in_the_users_folder_is_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PYTHONPATH", raising=False)
    monkeypatch.setattr(sys, "path", [str(ROOT), *filter(None, sys.path)])
    (tmp_path / "json.py").write_text("raise SystemExit(1)")
    assert read_series(FILES / "records.json").values.tolist() == [5, 8]


def test_nulls_absent_keys_and_nested_objects(stored):
    records = [
        {"date": "2020-03-01", "cases": {"new": 1.125}, "area": {"name": "N"}, "tags": [1]},
        {"area": {"name": "N"}, "date": "2020-03-02", "cases": {"new": None}},
        {"date": "2020-03-03", "area": {"name": "N"}, "cases": None, "late": 1},
        {"date": "2020-03-04", "area": {"name": "N"}, "cases": {"new": "950"}},
        {"date": "2020-03-04", "area": {"name": "S"}, "cases": {"new": 2}},
    ]
    series = read_series(stored(json.dumps(records)), "cases.new", where={"area.name": "N"})
    np.testing.assert_equal(series.values, [1.125, np.nan, np.nan, 950])


def test_several_arrays(stored):
    path = stored(json.dumps({"result": {"fields": [{"id": "date"}], "records": RECORDS}}))
    with pytest.raises(InputError, match=r"2 arrays of records: result\.fields, result\.records"):
        read_series(path)
    assert read_series(f"{path}#result.records").values.tolist() == [5, 8, 7]


SPOILT = [*RECORDS[:2], {"date": "2020-03-03", "cases": "7o"}]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (json.dumps(SPOILT, indent=1), "line 10: '7o' is not a number"),
        (json.dumps(SPOILT), "line 3: '7o' is not a number"),
        ("\n\n".join(map(json.dumps, SPOILT)), "line 5: '7o' is not a number"),
        ('[\n{"a": 1},\n{"a": 2,}\n]', "line 3: this is not valid JSON"),
        ('[{"a": 1, "a": 2}]', "'a' is given twice"),
        ('[{"a": 1},\n5]', "line 2: this record is not an object"),
        ('{"date": {"0": "2020-03-01"}, "n": {"0": 5}}', "no array of records"),
        ("[]", "no array of records"),
        ("[" * 5000, "nested too deeply"),
    ],
    ids=range(9),
)
def test_faults_in_json(stored, text, message):
    with pytest.raises(InputError, match=message):
        read_series(stored(text), "cases")


def test_records_by_group_have_no_titles_or_notes(stored):
    rows = [{"area": "Source Valley", "2024": 1.5}, {"area": "b", "2024": 2}, {"area": "c"}]
    path = stored(json.dumps(rows, indent=1))
    assert read_labels(path, None) == ["Source Valley", "b", "c"]
    axis = ("area", ["b", "Source Valley"])
    assert read_table(stored(json.dumps(rows[:2])), [axis], "2024", None).tolist() == [2, 1.5]


def test_the_types_of_parquet(stored):
    # 23:30 UTC is the next day in Tokyo.
    times = [int(dt.datetime(2020, 3, d, 23, 30, tzinfo=dt.UTC).timestamp()) for d in (1, 2)]
    columns = {
        "at": pa.array([t * 10**9 + 1 for t in times], pa.timestamp("ns", "+09:00")),
        "day": DATES[:2],
        "single": pa.array([0.1, float("nan")], pa.float32()),
        "exact": [Decimal("1.250"), None],
        "area": pa.array(["N", "S"]).dictionary_encode(),
        "cases": [{"new": 5}, None],
        "raw": [b"x", b"y"],
    }
    assert [row.cells for row in open_sheet(stored(as_parquet(columns)), 10**6, None).rows()] == [
        ["at", "day", "single", "exact", "area", "cases.new", "raw"],
        ["2020-03-02", "2020-03-01", "0.1", "1.250", "N", "5", "x"],
        ["2020-03-03", "2020-03-02", "", "", "S", "", "y"],
    ]


def test_parquet_without_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match=r'pip install "\.\[parquet\]"'):
        parquet.read(conversion.Request("Parquet", str(FILES / "plain.parquet"), "", 10**6, "a"))


def python(code, *arguments):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=100)


def test_plain_text_loads_no_other_reader(stored):
    code = "import sys, seir_cli; seir_cli.read_cases(sys.argv[1]); "
    loaded = python(code + "print(*sys.modules)", stored(CSV)).stdout.split()
    assert "seir_cli.data.formats.delimited" in loaded
    assert not {"python_calamine", "pyarrow", "seir_cli.data.formats.conversion"} & set(loaded)


def lying(content, size):
    """Every file in the archive claims to have this size."""
    changed = bytearray(content)
    for mark, offset in [(b"PK\x03\x04", 22), (b"PK\x01\x02", 24)]:
        at = -1
        while (at := content.find(mark, at + 1)) >= 0:
            struct.pack_into("<I", changed, at + offset, size)
    return bytes(changed)


def far_xls():
    """The last number is moved to the last row, and a column beyond any that xls can have."""
    record = struct.pack("<4H", 0x027E, 10, 3, 1)
    assert record in sample("plain.xls")
    return sample("plain.xls").replace(record, struct.pack("<4H", 0x027E, 10, 65535, 65535))


def repeated_ods():
    row = b"<table:table-row>"
    cell = b'<table:table-cell office:value-type="float" office:value="1"'
    huge = (
        b'<table:table-row table:number-rows-repeated="1000000">'
        + cell
        + b' table:number-columns-repeated="16000"/></table:table-row>'
    )
    return edited("plain.ods", b'name="Sheet1">' + row, b'name="Sheet1">' + huge + row)


def one_long_text(rows, length):
    column = pa.DictionaryArray.from_arrays(np.zeros(rows, np.int8), ["x" * length])
    return as_parquet({"a": column}, store_schema=False, dictionary_pagesize_limit=10**7)


MILLION = 10**6
BOMBS = {
    "gzip": (lambda: gzip.compress(b"1,2\n" * MILLION) * 1000, "unpacks to more"),
    "gzip in gzip": (
        lambda: gzip.compress(gzip.compress(b"1" * MILLION) * 2000),
        "unpacks to more",
    ),
    "deep gzip": (lambda: gzip.compress(gzip.compress(gzip.compress(ALIKE["zip"]))), "nested"),
    "zip": (lambda: zipped({"a": b"1,2\n" * 6 * MILLION}), "unpacks to more"),
    "zip that claims much": (lambda: lying(ALIKE["zip"], 4 * 10**9), "unpacks to more"),
    "zip that claims little": (lambda: lying(zipped({"a": CSV * MILLION}), 50), "not a sound"),
    "zip by bzip2": (lambda: zipped({"a": CSV}, zipfile.ZIP_BZIP2), "method that is not read"),
    "zip of many": (lambda: zipped({f"{i:0200}": "" for i in range(5000)}), "list of files"),
    "xlsx that claims much": (lambda: lying(sample("drift.xlsx"), 10**9), "unpacks to more"),
    "xlsx that claims little": (lambda: lying(sample("drift.xlsx"), 50), "not a sound"),
    "far cell in xlsx": (lambda: edited("drift.xlsx", b'r="B21"', b'r="XFD1048576"'), "too large"),
    "far cell in xlsb": (lambda: as_xlsb(XLSB_ROWS | {MILLION: {16000: 1}}), "too large"),
    "far cell in xls": (far_xls, "too large"),
    "repeats in ods": (repeated_ods, "too large"),
    "long JSON": (lambda: gzip.compress(b"[" + b'{"a":1},' * 2 * MILLION), "limit of 10,000,000"),
    "JSON of new keys": (lambda: json.dumps([{str(i): 1} for i in range(10**5)]), "cells"),
    "JSON of long keys": (
        lambda: json.dumps([{"k" * MILLION: dict.fromkeys(map(str, range(9999)), 1)}]),
        "too large",
    ),
    "Parquet of many rows": (lambda: as_parquet({"a": pa.nulls(3 * MILLION)}), "cells"),
    "Parquet of long texts": (lambda: one_long_text(3000, 20_000), "unpacks to more"),
    "Parquet of huge texts": (lambda: one_long_text(40_000, 900_000), "too large"),
}
UNDER_A_CAP = """
import os, resource, sys
os.environ["OPENBLAS_NUM_THREADS"] = "1"
resource.setrlimit(resource.RLIMIT_AS, (8 * 10**8,) * 2)
from seir_cli import cli, limits
limits.DATA_BYTES, limits.JSON_BYTES, limits.CONVERTED_CELLS = 2 * 10**7, 10**7, 2 * 10**6
sys.exit(cli.execute())
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on memory")
@pytest.mark.parametrize("kind", BOMBS)
def test_a_file_that_expands_is_refused_under_a_cap_on_memory(stored, tmp_path, kind):
    make, message = BOMBS[kind]
    done = python(UNDER_A_CAP, "data", stored(make()), "--no-plot", "--out", tmp_path / "out")
    assert done.returncode == 2 and message in " ".join(done.stderr.split()), done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on memory")
@pytest.mark.parametrize("kind", ["xls", "parquet", "array"])
def test_a_sound_file_is_read_under_the_same_cap(stored, tmp_path, kind):
    options = ["--json", "--no-plot", "--out", tmp_path / "out"]
    done = python(UNDER_A_CAP, "data", stored(ALIKE[kind]), "--column", "cases", *options)
    assert json.loads(done.stdout)["values"] == [5, 8, 7]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on memory")
def test_a_reader_has_a_cap_of_its_own(stored):
    # This grid would take 3 GB, which many machines would grant.
    with pytest.raises(InputError, match="bytes of memory"):
        read_series(stored(edited("drift.xlsx", b'r="B21"', b'r="CV1000000"')))
