"""The declaration of each table, its validation, and the readers and writers of each file format.

Read in this order:

1. `schema`, `inputs`, `rows`, `names`, `bid_links`, `options`: columns, options, and what input tables hold.
2. `problems`, `limits`, `validation`: what can be wrong with them.
3. `case`, `sources`, `archives`, `reading`, `case_reader`, `settings`, `joining`: from files to a case.
4. `sheets`, `decoding`, `delimited`, `workbooks`, `frames`, `markup`: a file or frame as cells of text.
5. `table_choice`, `headers`, `guessing`, `layout`, `row_names`, `cells`, `numbers`, `units`, `currencies`: from
   cells to a table.
6. `times`, `split_times`, `clocks`, `time_spellings`, `time_zones`, `steps`: from cells to times, and series in time.
7. `formats`, `grids`, `series`: the files of other tools.
8. `adjustments`, `conditions`: changes to a copy of the tables.
9. `writing`, `workbook_writing`, `templates`, `saving`: tables as files, and files on disk.
"""

from workers.tables.case import Case, file_bytes, files_by_name, read_case, read_files, read_frames
from workers.tables.cells import read_rows
from workers.tables.formats.bid_export import bid_document
from workers.tables.options import OPTIONS_FILE, as_run, read_option, read_options, recommended, with_defaults
from workers.tables.problems import FILE, ROW, InputError, Problem, Question
from workers.tables.rows import flow_limits_mw, in_period, signs
from workers.tables.schema import Field, Table, Tables, period_order, split_name
from workers.tables.series.preview import Preview
from workers.tables.templates import template_csv, template_workbook
from workers.tables.validation import check_tables, without_origins
from workers.tables.workbook_writing import workbook_bytes
from workers.tables.writing import case_zip, csv_bytes, for_excel

__all__ = [
    "FILE",
    "OPTIONS_FILE",
    "ROW",
    "Case",
    "Field",
    "InputError",
    "Preview",
    "Problem",
    "Question",
    "Table",
    "Tables",
    "as_run",
    "bid_document",
    "case_zip",
    "check_tables",
    "csv_bytes",
    "file_bytes",
    "files_by_name",
    "flow_limits_mw",
    "for_excel",
    "in_period",
    "period_order",
    "read_case",
    "read_files",
    "read_frames",
    "read_option",
    "read_options",
    "read_rows",
    "recommended",
    "signs",
    "split_name",
    "template_csv",
    "template_workbook",
    "with_defaults",
    "without_origins",
    "workbook_bytes",
]
