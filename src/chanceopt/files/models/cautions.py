"""Signs that a scenario table was made for another model than the file holds."""

import numpy as np

from chanceopt.files.models.scenarios import Scenarios
from chanceopt.files.notices import Caution, listing, notify


def report_opposite_signs(scenarios: Scenarios) -> None:
    """Modelling tools move terms across the inequality, so a user's signs can be out of date."""
    program, samples = scenarios.program, scenarios.samples
    below, above = ((side * samples[:1000] > 0).mean(axis=0) > 0.9 for side in (-1, 1))
    places = [(t.row, t.variable) for t in scenarios.targets if t.variable is not None]
    coefficients = iter(program.matrix[tuple(np.array(places).T)] if places else ())
    opposite = {}
    for target, column in scenarios.targets.items():
        name = program.rows[target.row].name
        if target.variable is None:
            written = program.limit(target.row, target.side) - target.shift
            heading = name if name.endswith((":lower", ":upper")) else f"{name}:rhs"
        else:
            written, heading = next(coefficients), f"{name}:{program.variables[target.variable]}"
        is_doubtful = (written > 0 and below[column]) or (written < 0 and above[column])
        if is_doubtful and np.mean(samples[:, column] * written < 0) > 0.9:
            opposite[heading] = written
    if opposite:
        notify(
            f"The scenarios have the opposite sign to what {program.source} has for "
            f"{listing(f'{name} ({written:g})' for name, written in opposite.items())}. They "
            "replace the numbers as written there, so check which way round the file has the row.",
            Caution,
        )


def report_factors(scenarios: Scenarios) -> None:
    """Give notice of factors that the model does not use, or bounds more tightly."""
    program = scenarios.program
    in_use = np.isin(np.arange(len(program.c)), program.matrix.indices) | (program.c != 0)
    in_use[program.products[:, 1:]] = True
    in_use[[target.variable for target in scenarios.targets if target.variable is not None]] = True
    unused, outside = [], []
    for variable, column in scenarios.factors.items():
        (lower, upper), values = program.bounds[variable], scenarios.samples[:, column]
        # A fixed value is a forecast, and the default bounds were nobody's choice.
        is_chosen = lower < upper and (lower, upper) != (0, np.inf)
        if not in_use[variable]:
            unused.append(program.variables[variable])
        elif is_chosen and (values.min() < lower or values.max() > upper):
            outside.append(program.variables[variable])
    if unused:
        notify(f"No row of {program.source} contains {listing(unused)}, from the table.", Caution)
    if outside:
        notify(
            f"Some scenarios lie outside the bounds that {program.source} has for "
            f"{listing(outside)}. They count as they are: bounds do not limit an uncertain value."
        )
