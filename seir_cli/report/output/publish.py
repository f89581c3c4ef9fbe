"""A document as files in an output folder."""

from __future__ import annotations

import shutil
from collections.abc import Iterator, Mapping, Sequence
from typing import BinaryIO

from seir_cli.errors import listing
from seir_cli.report.document import Attachment, Csv, Document, Picture, StreamedCsv, TextFile
from seir_cli.report.output import summary
from seir_cli.report.output.folder import OutputFolder

# Past this many cells, the 16th and 17th digits would cost seconds.
_MOST_EXACT_CELLS = 500_000


def publish(
    document: Document, folder: OutputFolder, plot_format: str | None, arguments: Sequence[str] = ()
) -> str:
    """Fills a folder that has been claimed, and returns the summary. No format, no pictures."""
    for each in document.attachments(pictures=plot_format is not None):
        name = f"{each.name}.{plot_format}" if isinstance(each, Picture) else each.name
        if not (isinstance(each, StreamedCsv) and name in folder.staged):
            with folder.stage(name) as file:
                _write(each, file, document, plot_format or "")
    # Whatever the command line names may be an input, as in `run fit/fitted.yaml --out fit`.
    named = [part for word in arguments for part in (word, word.partition("=")[2])]
    if kept := folder.leftovers([*named, *_data_files(document.scenario)]):
        document.notice(f"kept from an earlier run, and no part of this one: {listing(kept)}.")
    files = [folder.path / name for name in (*folder.staged, summary.NAME)]
    text = summary.encode_with_checksums(document.summary(arguments, files), folder.staged)
    folder.publish(text, kept)
    return text


def _data_files(section: object) -> Iterator[str]:
    for key, value in section.items() if isinstance(section, Mapping) else ():
        yield from [value] if key == "data" and isinstance(value, str) else _data_files(value)


def _write(attachment: Attachment, file: BinaryIO, document: Document, plot_format: str) -> None:
    match attachment:
        case Csv(_, pairs):
            from seir_cli.report.output import csv_text

            headers, columns = [header for header, _ in pairs], [column for _, column in pairs]
            file.write(csv_text.header(headers))
            is_small = sum(map(len, columns)) <= _MOST_EXACT_CELLS
            file.writelines(
                [csv_text.exact_rows(columns)] if is_small else csv_text.blocks(columns)
            )
        case StreamedCsv(name):
            with document.scratch_path(name).open("rb") as written:
                shutil.copyfileobj(written, file)
        case TextFile(_, text):
            file.write(text.encode(errors="replace"))
        case Picture(_, draw):
            from seir_cli.report.plot.saving import save

            save(draw, file, plot_format)
