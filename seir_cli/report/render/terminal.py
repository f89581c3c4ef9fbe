"""Standard output and standard error, whatever they are connected to."""

import errno
import io
import os
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TextIO

from seir_cli.report.document import Table
from seir_cli.report.formatting import printable

_NARROWEST = 40


def prepare_streams() -> None:
    """Make a character that the terminal lacks an escape such as \\u03b2, not an error."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def drop_unwritable_output() -> None:
    """Python would report a stream that it cannot flush at exit, and change the exit code."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def width() -> int:
    return max(_NARROWEST, shutil.get_terminal_size().columns)


def is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty()


def show(blocks: Sequence[str | Table]) -> None:
    """A document's sentences and tables. Empty lines set the tables apart."""
    for index, block in enumerate(blocks):
        if index and (isinstance(block, Table) or isinstance(blocks[index - 1], Table)):
            write("")
        if isinstance(block, Table):
            from seir_cli.report.render import tables

            heading = f"{printable(block.title)}\n\n" if block.title else ""
            write(heading + tables.render(block.headers, block.rows, width()))
        else:
            say(block)


def write(text: str) -> None:
    """Print as is. A reader that has left (`| head`) is no fault: the files are still wanted."""
    try:
        print(text, flush=True)
    except OSError as error:
        # Windows reports a closed pipe as an invalid argument.
        if error.errno not in (errno.EPIPE, errno.EINVAL):
            raise OSError(error.errno, error.strerror, "standard output") from None


def say(text: str) -> None:
    write(_laid_out(text, sys.stdout))


def tell(kind: str, message: str) -> None:
    """A warning, notice or error, on standard error."""
    if sys.stderr is not None:
        with suppress(OSError):
            print(_laid_out(f"{kind}: {message}", sys.stderr), file=sys.stderr, flush=True)


def _laid_out(text: str, stream: TextIO | None) -> str:
    lines = [printable(line) for line in text.split("\n")]
    if not is_terminal(stream):
        return "\n".join(lines)
    wrapper = textwrap.TextWrapper(
        width(), subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
    )
    return "\n".join(map(wrapper.fill, lines))


@contextmanager
def progress(description: str, total: float | None) -> Iterator[Callable[[float], None]]:
    """A bar on standard error, if that is a terminal. Yields `advance(amount)`, for any thread."""
    if not is_terminal(sys.stderr):
        yield lambda amount: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(escape(printable(description)), total=total)
        yield lambda amount: bar.advance(task, amount)
