"""Arrays in, frozen results out: no clock, network or database.

To add an estimator: in `stats/estimators.py`, write `def mine(magnitudes, mc, bin_width) ->
BValue`, and add `"mine": BEstimator("My label", mine)` to `ESTIMATORS`. It gets the binned
magnitudes at or above Mc in order of time, or all of them with `needs_mc=False`. It then works
everywhere, but runs once for every bootstrap replicate: quick enough for one estimate, slow for a
series with a row for each event. To make it fast, give it a code in `kernels/codes.py` and a branch
in `_refit` of `kernels/estimators.py`. `tests/stats/test_kernels.py` holds every kernel to its
formula.
"""
