"""A document as HTML, for a notebook or a page."""

from __future__ import annotations

import base64
import io
from html import escape

from seir_cli.report.document import Document, Picture, Table
from seir_cli.report.formatting import cell_text, is_numeric, printable

_COLOURS = 160


def render(document: Document, picture: Picture | None) -> str:
    parts = list(map(block, document.blocks))
    parts += [_text(f"{severity}: {message}") for message, severity in document.remarks.items()]
    return "\n".join(
        ["<div>", *parts, *([image(picture, picture.name)] if picture else []), "</div>"]
    )


def block(content: str | Table) -> str:
    return _table(content) if isinstance(content, Table) else _text(content)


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


def image(picture: Picture, description: str) -> str:
    from PIL import Image

    from seir_cli.report.plot.saving import save

    save(picture.draw, drawn := io.BytesIO(), "png")
    # A palette takes a third of the room, and a plot has few colours.
    reduced = Image.open(drawn).convert("RGB").quantize(_COLOURS, Image.Quantize.MAXCOVERAGE)
    reduced.save(file := io.BytesIO(), "png", optimize=True)
    source = f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"
    return f'<img alt="{escape(description)}" style="width: 720px; max-width: 100%" src="{source}">'
