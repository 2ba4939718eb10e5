"""The scripts that a browser may ask for, and that are no files of this folder."""

import json
import re
from collections.abc import Callable
from importlib.metadata import distribution
from pathlib import Path

from bslope.config.rules import ABOUT_DATA, BUILT_IN
from bslope.stats.quality import EXPLANATIONS

# plotly.js would add a style sheet for tiled maps, which are not used and which the policy refuses.
_IF_MAP_STYLES_ARE_MISSING = re.compile(rb'if\(!document\.getElementById\("[0-9a-f]{64}"\)\)')


def _plotly() -> bytes:
    bundle = Path(str(distribution("plotly").locate_file("plotly/package_data/plotly.min.js")))
    return _IF_MAP_STYLES_ARE_MISSING.sub(b"if(false)", bundle.read_bytes())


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
