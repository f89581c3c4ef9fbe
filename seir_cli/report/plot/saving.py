"""The house style, and writing a figure in it with a single drawing pass."""

import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

from seir_cli.report.plot import loading, png

loading.quieten()

import matplotlib  # noqa: E402
import numpy as np  # noqa: E402
from matplotlib.backends.backend_agg import FigureCanvasAgg  # noqa: E402
from matplotlib.figure import Figure  # noqa: E402
from matplotlib.font_manager import fontManager  # noqa: E402

from seir_cli.report.plot.colours import INK, RUN_COLOURS  # noqa: E402
from seir_cli.report.plot.ticks import use_plain_numbers  # noqa: E402

# matplotlib's own font has no Chinese, Japanese or Korean; these fill in where they are installed.
_OTHER_SCRIPTS = ("Noto Sans CJK JP", "Microsoft YaHei", "Malgun Gothic", "Arial Unicode MS")
_INSTALLED = {font.name for font in fontManager.ttflist}
_STYLE: dict[Any, Any] = {
    "font.family": ["DejaVu Sans", *(name for name in _OTHER_SCRIPTS if name in _INSTALLED)],
    "text.parse_math": False,
    "text.color": INK,
    "font.size": 12,
    "figure.dpi": 144,
    "figure.titlesize": 15,
    "figure.titleweight": "bold",
    "figure.constrained_layout.h_pad": 0.08,
    "figure.constrained_layout.w_pad": 0.1,
    "axes.titlesize": 12,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # A fixed place spares measuring every tick to find one.
    "axes.labelcolor": INK,
    "axes.edgecolor": "#777777",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": f"cycler(color={list(RUN_COLOURS[1:])})",
    "grid.color": "#E3E3E3",
    "xtick.labelsize": 11,
    "ytick.labelsize": 11,
    "lines.linewidth": 2.2,
    "legend.frameon": False,
    "legend.fontsize": 11,
    "legend.title_fontsize": 11,
    "legend.handlelength": 2.4,
    "image.cmap": "viridis",
    "agg.path.chunksize": 20_000,
    "pdf.fonttype": 42,
    "svg.hashsalt": "seir",
}
_ONE_AT_A_TIME = threading.Lock()  # matplotlib's settings belong to the whole process.
# No dates inside the files, so that the same run gives the same bytes.
_OPTIONS: dict[str, dict[str, Any]] = {
    "svg": {"metadata": {"Date": None}},
    "pdf": {"metadata": {"CreationDate": None}},
}


@contextmanager
def _styled(draw: Callable[[], Figure]) -> Iterator[Figure]:
    with _ONE_AT_A_TIME, matplotlib.rc_context(), warnings.catch_warnings():
        # A matplotlibrc of the user's might turn on TeX, or change the size.
        defaults = matplotlib.rcParamsDefault
        matplotlib.rcParams.update({key: defaults[key] for key in defaults if key != "backend"})
        matplotlib.rcParams.update(_STYLE)
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = draw()
        FigureCanvasAgg(figure)
        for axes in figure.axes:
            use_plain_numbers(axes.xaxis)
            use_plain_numbers(axes.yaxis)
        figure.align_ylabels()
        yield figure


def drawn(draw: Callable[[], Figure]) -> Figure:
    """For a caller to change. Ticks take their style when first drawn, so that is done here."""
    with _styled(draw) as figure:
        figure.draw_without_rendering()
        return figure


def save(draw: Callable[[], Figure], file: BinaryIO, file_format: str) -> None:
    with _styled(draw) as figure:
        if file_format == "png":
            canvas: Any = figure.canvas
            canvas.draw()
            file.write(png.encode(np.asarray(canvas.buffer_rgba()), figure.dpi))
            return
        # Left to savefig, the layout would cost a whole extra drawing pass.
        if engine := figure.get_layout_engine():
            engine.execute(figure)
            figure.set_layout_engine(None)
        figure.savefig(file, format=file_format, **_OPTIONS[file_format])
