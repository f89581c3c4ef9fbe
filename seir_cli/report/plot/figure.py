"""matplotlib's figure, which a notebook can show though pyplot was never imported."""

import io

from matplotlib.figure import Figure


class ShownFigure(Figure):
    def _repr_png_(self) -> bytes:
        self.savefig(file := io.BytesIO(), format="png", dpi=80)
        return file.getvalue()
