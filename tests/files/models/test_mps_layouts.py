"""Blank names and closing notes in MPS files."""

import pytest
from support.reading import with_notices, write

from chanceopt import InputError
from chanceopt.files.models.formats.reader import read_program

BAKERY = """NAME          BAKERY
ROWS
 N  OUTLAY
 G  LOAVES
 L  OVEN
COLUMNS
    RYE       OUTLAY             4.0
              LOAVES             2.0   OVEN               1.5
    SPELT     OUTLAY             5.0   LOAVES             3.0
              OVEN               2.5
RHS
              LOAVES            12.0
              OVEN              30.0
ENDATA
"""


def read(tmp_path, text):
    program, notices = with_notices(read_program, write(tmp_path / "bakery.mps", text))
    assert program.c.tolist() == [4, 5]
    assert program.matrix.toarray().tolist() == [[2, 3], [1.5, 2.5]]
    assert (program.row_lower[0], program.row_upper[1]) == (12, 30)
    return notices


@pytest.mark.parametrize(
    "text",
    [
        BAKERY,
        BAKERY.replace("RYE  ", "RY E ").replace("OVEN", "OV N"),
        BAKERY.replace("2.5\n", "2.5   $ hours\n"),
    ],
)
def test_a_blank_name_continues_the_column(tmp_path, text):
    assert read(tmp_path, text) == ""


def test_a_lost_name_is_no_blank(tmp_path):
    for old, new in (("    RYE   ", " " * 10), ("              OVEN               2.5", " OVEN 2")):
        with pytest.raises(InputError, match="neither a section nor a line of COLUMNS"):
            read(tmp_path, BAKERY.replace(old, new))


def test_notes_after_the_end_are_skipped_but_lines_of_the_model_are_not(tmp_path):
    assert "after ENDATA, from 'PRIORITIES'" in read(tmp_path, f"{BAKERY}PRIORITIES\n RYE 3\n")
    with pytest.raises(InputError, match="follows ENDATA"):
        read(tmp_path, f"{BAKERY} UP BND RYE 3\n")
