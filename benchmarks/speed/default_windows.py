"""Prints the seconds that the default sliding series takes, in whichever bslope is on the path.

It uses only what every release has. Its argument is a file of times and magnitudes.
"""

import sys
import timeit

import numpy as np

from bslope.stats.method import SeriesMethod
from bslope.stats.sequence import make_sequence
from bslope.stats.sliding import first_stop, sliding_rows


def main(path: str) -> None:
    saved = np.load(path)

    def series() -> None:
        events = make_sequence(saved["times"], saved["magnitudes"])
        sliding_rows(events, np.arange(first_stop(None), len(events) + 1), None, SeriesMethod())

    print(min(timeit.repeat(series, number=1, repeat=4)))


if __name__ == "__main__":
    main(sys.argv[1])
