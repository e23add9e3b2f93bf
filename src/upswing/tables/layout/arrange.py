"""A table of any shape, brought into one of the layouts that `choose_columns` knows."""

from upswing.common.errors import UpswingError
from upswing.tables.cells.table import RawTable
from upswing.tables.file_format import FileFormat
from upswing.tables.layout.columns import Columns, choose_columns
from upswing.tables.layout.contents import holds_dates, holds_years
from upswing.tables.layout.crosstabs import unfolded
from upswing.tables.layout.missing_year import with_year_across, with_year_down
from upswing.tables.layout.sections import SECTION, with_sections
from upswing.tables.options import ReadOptions
from upswing.tables.remarks import Remarks

_COLUMNS_EXAMINED = 20


def arranged(
    table: RawTable, options: ReadOptions, earlier: FileFormat | None, remarks: Remarks
) -> tuple[RawTable, Columns, ReadOptions]:
    """The table, its columns' roles, and options that name any column made on the way."""
    reshaped = None
    if _may_be_reshaped(table, options, earlier):
        reshaped = unfolded(table, options, remarks) or with_year_across(table, options)
        table, options = reshaped or (table, options)
    by = earlier["by"] if earlier else [*options.by, *dict(options.conditions)]
    if not options.date and not options.lists_only_cases and (not earlier or SECTION in by):
        table = with_sections(table, remarks, expected=SECTION in by)
    columns = choose_columns(table, options, earlier, remarks)
    if len(columns.date) == 1 and not (earlier and "numbers" in earlier["time"]):
        reshaped = with_year_down(table, columns.date[0], options)
        table, options = reshaped or (table, options)
    if options.year and not reshaped:
        raise UpswingError(
            f"--year is for weeks or months that have none, and {table.name} shows no such "
            "thing. Leave it out, or name their column with --date."
        )
    return table, columns, options


def _may_be_reshaped(table: RawTable, options: ReadOptions, earlier: FileFormat | None) -> bool:
    """Not if the options or earlier runs name columns as they are, or if a column holds dates."""
    if options.date or options.lists_only_cases or options.denominator or table.is_array:
        return False
    if any("*" not in given for given in options.value):
        return False
    if earlier and earlier["value"] and all(map(table.matches, earlier["value"])):
        return False
    names = list(table.columns)[:_COLUMNS_EXAMINED]
    # A season such as 2011/12 is also spelt like a month.
    return not any(holds_dates(table, name) and not holds_years(table, name) for name in names)
