"""Each column of a scenario table is used, named as left out, or refused."""

import numpy as np
import pandas as pd
import pytest
from support.models import scenario_rows
from support.reading import with_notices, write

from chanceopt import InputError, read_model

PUMPS = "min\n spare\nst\n flow: 4 east + 3 west + spare >= 7\nend"
RUNNING = pd.DataFrame({"east": [True, False, True], "west": [True, True, False]})
WRITERS = {
    "csv": lambda frame, path: frame.to_csv(path, index=False),
    "semicolons": lambda frame, path: frame.map(lambda on: str(on).upper()).to_csv(
        path, sep=";", index=False
    ),
    "xlsx": lambda frame, path: frame.to_excel(path, index=False),
    "parquet": lambda frame, path: frame.astype("boolean").to_parquet(path),
}


def shortfalls(problem):
    """Return the least spare capacity that each scenario needs."""
    assert problem.names.variables == ("spare",)
    return (-scenario_rows(problem)[:, 0, -1]).tolist()


@pytest.mark.parametrize("form", WRITERS)
def test_true_and_false_are_one_and_zero(tmp_path, form):
    WRITERS[form](RUNNING, path := tmp_path / f"table.{form}")
    problem, notices = with_notices(read_model, write(tmp_path / "model", PUMPS), path)
    assert shortfalls(problem) == [0, 4, 3] and notices == ""


def test_truths_beside_numbers_and_with_a_gap(problem_of):
    assert shortfalls(problem_of(PUMPS, "east,west:value\n0.5,true\n1,false\n")[0]) == [2, 3]
    with pytest.raises(InputError, match="line 3, column 'west': the cell is empty"):
        problem_of(PUMPS, "east,west\nTrue,True\nFalse,\n")


def test_a_dataframe_is_read_like_a_file(tmp_path):
    model = write(tmp_path / "model", PUMPS)
    problem, notices = with_notices(read_model, model, RUNNING.set_axis(["a", "b", "c"]))
    assert shortfalls(problem) == [0, 4, 3] and "left out the column 1" in notices
    assert shortfalls(read_model(model, RUNNING.astype(pd.SparseDtype(float, 0)))) == [0, 4, 3]
    with pytest.raises(InputError, match="lists or records in the column 'west'"):
        read_model(model, RUNNING.assign(west=[[1], [0], [1]]))
    for other in (RUNNING[:0], RUNNING.to_numpy(), RUNNING["east"], None):
        with pytest.raises(InputError, match="a file's path, or a DataFrame"):
            read_model(model, other)


def test_what_is_left_out_is_named_with_the_reason(problem_of):
    table = "Unnamed: 0,run,date,mood,east,west\n0,7,2031-05-01,dry,1,0\n1,8,2031-05-02,wet,0,1\n"
    problem, notices = problem_of(PUMPS, table)
    assert shortfalls(problem) == [3, 4]
    assert [line.partition("left out the column ")[2] for line in notices.splitlines()] == [
        "'Unnamed: 0', which labels the rows.",
        "'run', which labels the rows.",
        "'date', which holds dates.",
        "'mood', which is not numbers.",
    ]


def test_a_name_in_the_model_is_never_a_label(problem_of):
    problem, notices = problem_of(PUMPS.replace("east", "run"), "run,west\n1,0\n2,0\n")
    assert shortfalls(problem) == [3, -1] and notices.startswith("Warning: ")
    with pytest.raises(InputError, match="column 'east': 'yes' is not a finite number"):
        problem_of(PUMPS, "east,west\nyes,0\nno,1\n")
    for cells in ("1,1\n2,0\n", "low,1\nhigh,0\n"):
        with pytest.raises(InputError, match="Did you mean 'case:rhs'"):
            problem_of(PUMPS.replace("flow", "case"), f"case,west\n{cells}")


@pytest.mark.parametrize(
    ("name", "values"), [("weight", [2, 5, 1]), ("p", [0.25, 0.25, 0.5]), ("w", [0.5, 0.5, 2])]
)
def test_weights_set_a_variable_only_if_the_heading_says_so(problem_of, name, values):
    model, rows = PUMPS.replace("east", name), "".join(f"{value},0\n" for value in values)
    with pytest.raises(InputError, match=f"Write {name}:value .* probabilities or weights"):
        problem_of(model, f"{name},west\n{rows}")
    problem, _ = problem_of(model, f"{name}:value,west\n{rows}")
    assert shortfalls(problem) == (7 - 4 * np.array(values)).tolist()
    with pytest.raises(InputError, match="Did you mean 'probability'"):
        problem_of(PUMPS, f"Sample weight,west\n{rows}")


@pytest.mark.parametrize(
    "table",
    [
        "east,west\n0.8,1\n1,1\n1.2,1\n",
        "east,west\n1,0\n0,1\n0,0\n",
        "east,west,probability\n0.2,1,0.5\n0.8,1,0.5\n",
    ],
)
def test_ordinary_values_are_no_weights(problem_of, table):
    problem, notices = problem_of(PUMPS, table)
    assert problem.names.variables == ("spare",) and notices == ""
