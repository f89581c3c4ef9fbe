"""A document's CSV files as pandas tables."""

from __future__ import annotations

from typing import TYPE_CHECKING

from seir_cli.errors import InputError
from seir_cli.report.document import Csv, Document, StreamedCsv

if TYPE_CHECKING:
    import pandas


def render(document: Document, table: Csv | StreamedCsv) -> pandas.DataFrame:
    try:
        import pandas
    except ImportError:
        raise InputError("to_frame() needs pandas.", None, "Run: pip install pandas") from None
    if isinstance(table, StreamedCsv):
        # A what-if may be called NA or 2024, and is still a name.
        return pandas.read_csv(
            document.scratch_path(table.name),
            dtype={"run": str, "problem": str},
            keep_default_na=False,
            na_values="",
        )
    frame = pandas.DataFrame({index: column for index, (_, column) in enumerate(table.columns)})
    for index, (header, _) in enumerate(table.columns):
        if header == "date" and not pandas.api.types.is_numeric_dtype(frame[index]):
            # Nanoseconds, the older default, would end the calendar at 1677 and 2262.
            frame[index] = frame[index].to_numpy("datetime64[s]")
    return frame.set_axis([header for header, _ in table.columns], axis="columns")
