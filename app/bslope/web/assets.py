"""The scripts that a browser may ask for, and that are no files of this folder."""

import json
import re
from collections.abc import Callable
from importlib.metadata import distribution
from pathlib import Path

from bslope.config.rules import ABOUT_DATA, BUILT_IN
from bslope.stats.quality import EXPLANATIONS

# Setting up every kind of trace takes half a second, and adds a style sheet that the policy
# refuses. So plotly.js goes through its list only until it has those that the dashboard draws.
_EVERY_TRACE = re.compile(rb"(?<=;)([\w$]+)\.register\(\[((?:[\w$]+\(\),?){30,})\]\)")
_NEEDED_TRACES = (
    b"((wanted) => [%b].some((load) => (%b.register(load()), wanted.delete(load().name), "
    b'!wanted.size)))(new Set(["bar", "heatmap"]))'
)


def _plotly() -> bytes:
    bundle = Path(str(distribution("plotly").locate_file("plotly/package_data/plotly.min.js")))
    return _EVERY_TRACE.sub(
        lambda m: _NEEDED_TRACES % (m[2].replace(b"()", b""), m[1]), bundle.read_bytes()
    )


def _reasons() -> bytes:
    return f"export const REASONS = {json.dumps(EXPLANATIONS)};\n".encode()


def _rules() -> bytes:
    rules = {
        name: {"label": r.label, "aboutData": name in ABOUT_DATA} for name, r in BUILT_IN.items()
    }
    return f"export const BUILT_IN = {json.dumps(rules)};\n".encode()


GENERATED_SCRIPTS: dict[str, Callable[[], bytes]] = {
    "plotly.min.js": _plotly,
    "lib/reasons.js": _reasons,
    "lib/rules.js": _rules,
}
