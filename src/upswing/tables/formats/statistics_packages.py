"""The data files of Stata, SPSS, SAS and R, read by the libraries of the `stats` extra."""

import importlib
import io
import re
import warnings
from types import ModuleType
from typing import Any

import numpy as np
import polars as pl

from upswing.common.errors import UpswingError
from upswing.tables.cells.table import RawTable, as_text
from upswing.tables.formats import frames

_SIGNATURES = {
    "Stata": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01[\x00\x01]",
    "SPSS": rb"\$FL[23]",
    "SAS": rb"\x00{12}\xc2\xea\x81\x60",
    "SAS transport": rb"HEADER RECORD\*{7}LIB",
    "R": rb"X\n\x00\x00\x00[\x02\x03]|RD[AX][23]\n",
}
_READSTAT_FUNCTIONS = {
    "Stata": "read_dta",
    "SPSS": "read_sav",
    "SAS": "read_sas7bdat",
    "SAS transport": "read_xport",
}


def package_of(data: bytes) -> str | None:
    """The program whose format `data` is in."""
    return next((name for name, start in _SIGNATURES.items() if re.match(start, data)), None)


def read_package_file(data: bytes, name: str, package: str) -> RawTable:
    """The table in a file of `package`. Codes that all have labels are read as those labels."""
    if package == "R":
        return _read_r(data, name)
    read = getattr(_library("pyreadstat", name, package), _READSTAT_FUNCTIONS[package])
    frame, details = read(io.BytesIO(data), output_format="polars")
    for column, labels in details.variable_value_labels.items():
        if set(frame[column].drop_nulls().unique()) <= set(labels):
            codes = as_text(pl.Series(list(labels), strict=False))
            frame = frame.with_columns(as_text(frame[column]).replace(codes, list(labels.values())))
    return frames.from_polars(frame, name, first_row=1)


def _library(module: str, name: str, package: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise UpswingError(
            f"{name} is in the format of {package}, which needs an optional extra. "
            "Install it with pip install 'upswing[stats]', or export the data as CSV."
        ) from None


def _read_r(data: bytes, name: str) -> RawTable:
    rdata = _library("rdata", name, "R")
    classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "Date": _r_dates, "POSIXct": _r_times}
    is_workspace = data.startswith(b"RD")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of each class that is read as its parent, such as tibble
        parsed = rdata.parser.parse_data(data, extension=".rda" if is_workspace else ".rds")
        content = rdata.conversion.convert(parsed, classes)
    objects = content.values() if is_workspace else [content]
    tables = [one for one in objects if hasattr(one, "iloc")]
    if len(tables) != 1:
        raise UpswingError(f"{name} does not hold exactly one data frame. Save one with saveRDS.")
    frame = tables[0] if tables[0].ndim == 1 else tables[0].reset_index(drop=True)
    table = frames.from_pandas(frame)
    return RawTable(name, table.columns, table.rows + 1)


def _r_dates(days: Any, _attributes: Any) -> Any:
    return np.ma.filled(np.ma.asarray(days, dtype=float) * 86_400_000, np.nan).astype("M8[ms]")


def _r_times(seconds: Any, attributes: Any) -> Any:
    """R keeps seconds in UTC, and beside them the zone in which they are shown."""
    import pandas as pd

    zone = str(next(iter(attributes.get("tzone", [])), "")) or "UTC"
    return (
        pd.to_datetime(np.asarray(seconds, dtype=float), unit="s", utc=True).tz_convert(zone).array
    )
