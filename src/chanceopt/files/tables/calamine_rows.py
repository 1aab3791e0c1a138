"""A script that pickles the rows of an xls, xlsb or ods file, within a given number of bytes."""

import pickle
import sys
from contextlib import suppress

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

if __name__ == "__main__":
    # Windows has no such limit, and a lower one may be in force.
    with suppress(ImportError, ValueError):
        from resource import RLIMIT_DATA, setrlimit

        setrlimit(RLIMIT_DATA, (int(sys.argv[2]), int(sys.argv[2])))
    book = CalamineWorkbook.from_path(sys.argv[1])
    sheets = {}
    for about in book.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet and about.visible == SheetVisibleEnum.Visible:
            rows = book.get_sheet_by_name(about.name).to_python(skip_empty_area=False)
            sheets[about.name] = {i: row for i, row in enumerate(rows, 1) if set(row) != {""}}
    pickle.dump(sheets, sys.stdout.buffer)
