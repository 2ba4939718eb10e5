import subprocess
import sys

SCRIPT = """
from numba.core import event
from bslope.monitor.warm_up import warm_up
import bslope
from bslope.catalog.event import Catalog
from bslope.stats.simulate import Stage
from testkit.catalogues import simulated_events

class Loads(event.Listener):
    def on_start(self, found):
        print("a kernel was loaded late")
    def on_end(self, found):
        pass

warm_up()
event.register("numba:compiler_lock", Loads())
catalog = Catalog.from_events(simulated_events(Stage(900)))
assert bslope.sliding(catalog, step=100) and bslope.stochastic(catalog)
assert bslope.estimate(catalog).b and bslope.replay(catalog) is not None
assert bslope.outlook(catalog) and bslope.outlook(catalog, history=True, magnitudes=2)
"""


def test_the_series_need_no_kernel_that_the_warm_up_left_out():
    assert subprocess.check_output([sys.executable, "-c", SCRIPT], text=True) == ""
