"""The margin search: each uncertain row keeps a margin from its mean, in units of its spread.

A chance constraint on rows g_r(x, ξ) <= 0 is not convex. This program is::

    minimize    cost(x)
    subject to  mean g_r(x) + t_r * deviation g_r(x) <= 0    for each row r

For one normal row and t = Φ⁻¹(1 - risk) the two are the same. In general, the search looks for
the margins t at which the training scenarios fail at the rate aimed at, for the least cost:

1. Start from the margins that would suit normal rows (`allocation`).
2. Solve the program by cutting planes (`cuts`, on `rows`, `spread`, `trust_region`, `elastic`).
3. Find the scenarios that come near to failing at its solution (`near_misses`), and estimate
   from them how each row's chance of failing changes with its margin (`tails`, `trial`).
4. Give more of the risk to the rows on which safety is dear (`steps`), correct for skew (`tilt`),
   and return to step 2 for a few rounds.
5. Move all margins together, and solve for a family from conservative to aggressive (`search`).

Nothing here is a guarantee: a test on other scenarios decides which of the family is returned.

Words that the modules share:

tail size
    How far the mean of a row's upper tail lies above the row's mean.
scale
    The distance, at a row's limit, over which its chance of failing falls by a factor e.
shift, stride
    The step that brings a group to its rate, and the further step that divides the rate by e.
    `Tails` gives them in scales, `Trial` in the rows' units, and `Allocation` in the margins'.
level, knot
    So many strides safer than the rate aimed at; and a level that is solved, not interpolated.
usage, noise
    A point's rate of failure over the rate aimed at; and that ratio's standard error.

The rows are affine in ξ, as ``u(x) + ξ @ w(x)``, and an entry of w is a *term*. Only `spread`,
`rows`, `near_misses` and `tilt` compute with that form. Constants that cite no source are our own
choices, made on the benchmarks.
"""
