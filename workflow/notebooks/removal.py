# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # One removal run, step by step
#
# Only a scenario that binds can hold the optimum back. The greedy rule tries them all and removes
# the one that frees the most return; the randomized rule removes any one. Here both work on the
# study's first seed, smallest sample and lowest floor.

# %%
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from chanceopt.portfolio.investor.problem import floor_problem
from chanceopt.portfolio.markets.lognormal import LognormalMarket
from chanceopt.removal.discard import discard
from chanceopt.study.replication.solve import scenarios
from chanceopt.study.storage import load
from chanceopt.study.style import STYLE

plt.rcParams.update(STYLE | {"figure.dpi": 130, "figure.figsize": (7, 3)})

# %% tags=["parameters"]
results = Path("../../results")
market = "paper20"

# %% [markdown]
# ## The objective

# %%
runs = load(results / "solves" / market / "seed0.parquet")
n_scenarios, floor = int(runs["n_scenarios"].min()), runs["floor"].min()
pair = runs.query("n_scenarios == @n_scenarios and floor == @floor").set_index("rule")

_, axes = plt.subplots()
for rule, path in pair["path"].items():
    axes.plot(np.arange(1, len(path) + 1), path, ".-", label=rule)
axes.set(xlabel="scenarios removed", ylabel="expected return")
axes.set_title(f"{market}: N = {n_scenarios:,}, floor {floor:g}")
axes.locator_params(axis="x", integer=True)
axes.legend()
shared = np.intersect1d(*pair["removed"])
print(f"Both rules removed {len(shared)} of the same scenarios, in {len(path)} steps.")

# %% [markdown]
# ## The weights
#
# A run stores the order of removal and the last portfolio. To see those in between, draw the same
# sample again and solve it without the first 0, 1, 2, … scenarios that the rule removed. These are
# a few small linear programs, and they also check the stored path.

# %%
fitted = LognormalMarket.from_dict(load(results / "markets" / f"{market}.json"))
returns = scenarios(fitted, market, n_scenarios, seed=0)


def replay(removed):
    """Return the portfolio, and the scenarios that bind, before and after each removal."""
    for step in range(min(len(removed), 40) + 1):
        kept = np.delete(np.arange(n_scenarios), removed[:step])
        solution = discard(floor_problem(returns[kept], fitted.expected_returns, floor), 0)
        yield {"objective": solution.objective, "x": solution.x, "binding": kept[solution.binding]}


steps = {rule: pd.DataFrame(replay(removed)) for rule, removed in pair["removed"].items()}
for rule, replayed in steps.items():
    again = replayed["objective"].to_numpy()[1:]
    np.testing.assert_allclose(again, pair.loc[rule, "path"][: len(again)], rtol=1e-8)

weights = {
    rule: pd.DataFrame(np.stack(replayed["x"]), columns=[*fitted.tickers, "cash"])
    for rule, replayed in steps.items()
}
largest = pd.concat(weights).mean().nlargest(7).index
canvas, panels = plt.subplots(1, 2, sharey=True, layout="constrained")
for axes, (rule, held) in zip(panels, weights.items(), strict=True):
    areas = axes.stackplot(held.index, held[largest].T, alpha=0.8)
    axes.set(title=rule, xlabel="scenarios removed", ylim=(0, 1))
    axes.locator_params(axis="x", integer=True)
panels[0].set_ylabel("the largest weights")
canvas.legend(areas, largest, loc="outside right center", reverse=True)
plt.show()

# %% [markdown]
# ## The scenarios that bind
#
# Each row is a scenario, in the order in which it first binds, and a cross marks its removal. A
# scenario that one rule passes over tends to bind again until that rule removes it too, which is
# why the two come together on long runs.

# %%
order = pd.Index(
    np.concatenate([*steps["greedy"]["binding"], *steps["random"]["binding"]])
).unique()
_, panels = plt.subplots(1, 2, sharey=True, layout="constrained")
for axes, (rule, replayed) in zip(panels, steps.items(), strict=True):
    binding = replayed["binding"].explode().dropna()
    axes.plot(binding.index, order.get_indexer(binding), "s", markersize=2)
    axes.plot(order.get_indexer(pair.loc[rule, "removed"][: len(replayed) - 1]), "x")
    axes.set(title=rule, xlabel="scenarios removed")
    axes.locator_params(integer=True)
panels[0].set_ylabel("scenario")
plt.show()
