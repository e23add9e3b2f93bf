"""`upswing read`: a table as upswing understands it."""

import sys
import warnings
from typing import Annotated

from cyclopts import Parameter

from upswing.common.errors import UpswingWarning
from upswing.common.text import printable
from upswing.tables.options import ReadOptions

FlatReadOptions = Annotated[ReadOptions, Parameter(name="*", negative=(), show_default=False)]
_DEFAULTS = ReadOptions()


def read(
    file: Annotated[str, Parameter(allow_leading_hyphen=True)],
    /,
    *,
    options: FlatReadOptions = _DEFAULTS,
) -> None:
    """Print series,date,value as understood."""
    from upswing.tables.read import read_panel

    panel = read_panel(file, options)
    for note in panel.notes:
        print(printable(note), file=sys.stderr)
    for warning in panel.warnings:
        warnings.warn(warning, UpswingWarning, stacklevel=1)
