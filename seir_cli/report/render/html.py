"""A document as HTML, for a notebook."""

from __future__ import annotations

import base64
import io
from html import escape

from seir_cli.report.document import Document, Picture, Table
from seir_cli.report.formatting import cell_text, is_numeric, printable


def render(document: Document, picture: Picture | None) -> str:
    parts = [
        _table(block) if isinstance(block, Table) else _text(block) for block in document.blocks
    ]
    parts += [_text(f"{severity}: {message}") for message, severity in document.remarks.items()]
    return "\n".join(["<div>", *parts, *([_image(picture)] if picture else []), "</div>"])


def _escaped(text: str) -> str:
    # A notebook would set what stands between two dollar signs as mathematics.
    return escape(printable(text)).replace("$", "<span>$</span>")


def _text(text: str) -> str:
    return f"<p>{'<br>'.join(map(_escaped, text.splitlines()))}</p>"


def _table(table: Table) -> str:
    headers, *rows = ([cell_text(cell) for cell in row] for row in (table.headers, *table.rows))
    sides = [
        "right" if is_numeric([row[i] for row in rows]) else "left" for i in range(len(headers))
    ]

    def line(tag: str, cells: list[str]) -> str:
        styled = (
            f'<{tag} style="text-align: {side}; white-space: pre-wrap">{_escaped(cell)}</{tag}>'
            for cell, side in zip(cells, sides, strict=True)
        )
        return f"<tr>{''.join(styled)}</tr>"

    title = _text(table.title) if table.title else ""
    body = "".join(line("td", row) for row in rows)
    return f"{title}<table><thead>{line('th', headers)}</thead><tbody>{body}</tbody></table>"


def _image(picture: Picture) -> str:
    from seir_cli.report.plot.saving import save

    save(picture.draw, file := io.BytesIO(), "png")
    source = f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"
    return (
        f'<img alt="{escape(picture.name)}" style="width: 720px; max-width: 100%" src="{source}">'
    )
