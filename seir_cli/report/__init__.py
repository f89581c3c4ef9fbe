"""Results for people and programs. Importing this loads neither NumPy, rich nor matplotlib."""

from seir_cli.report.document import Document
from seir_cli.report.formatting import number, percent

__all__ = ["Document", "number", "percent"]
