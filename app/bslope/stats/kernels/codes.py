"""The numbers by which a kernel is told which estimator to use."""

TINTI_MULARGIA, AKI_UTSU, LEAST_SQUARES, MAX_ENTROPY = range(4)
# No loop of its own: `fitting` hands the rises between magnitudes to TINTI_MULARGIA.
B_POSITIVE = 4
B_MORE_POSITIVE, OGATA_KATSURA = 5, 6
