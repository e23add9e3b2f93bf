"""`upswing read`: a table as upswing understands it."""

import sys
import warnings
from typing import Annotated

from cyclopts import Parameter

from upswing.common.errors import UpswingWarning
from upswing.common.wording import printable
from upswing.tables.options import ReadOptions

FlatReadOptions = Annotated[ReadOptions, Parameter(name="*", negative=(), show_default=False)]
Source = Annotated[str, Parameter(allow_leading_hyphen=True)]
_DEFAULTS = ReadOptions()


def read(file: Source, /, *, options: FlatReadOptions = _DEFAULTS) -> None:
    """Print series,date,value as understood, and on standard error how the file was read.

    Parameters
    ----------
    file
        CSV or other text, Excel, ODS, Parquet or JSON, perhaps compressed; - for standard input.
    """
    from upswing.tables.listing import listing
    from upswing.tables.read import read_panel
    from upswing.tables.write import write_table

    panel = read_panel(file, options)
    table = listing(panel, options.start)
    for note in panel.notes:
        print(printable(note), file=sys.stderr)
    for warning in panel.warnings:
        warnings.warn(warning, UpswingWarning, stacklevel=1)
    write_table(table, "-")
