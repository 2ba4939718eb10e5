"""The manual's tables name all that the code has, and nothing else."""

import re
import tomllib
from contextlib import closing, suppress
from typing import get_args

import pytest
from typer.main import get_command

import bslope
from bslope.api.app import create_app
from bslope.api.context import Context
from bslope.catalog.corrections import Correction
from bslope.catalog.readers.options import FileOptions
from bslope.catalog.selection import Selection
from bslope.cli.main import make_app
from bslope.config.loading import Server, load_config
from bslope.config.rules import ABOUT_DATA, BUILT_IN, Rules
from bslope.config.sources import KINDS, SourceConfig
from bslope.config.volcanoes import VolcanoKeys
from bslope.config.webhooks import Format, Webhook
from bslope.queries.notices import Condition
from bslope.stats.estimators import ESTIMATORS
from bslope.stats.method import Mc, SeriesMethod
from bslope.stats.quality import EXPLANATIONS
from bslope.store.connections import parse_url
from bslope.studies import STUDIES
from tests.manual import fields
from tests.manual.pages import ROOT, Page, first_column, names

API, CONFIGURATION = Page("api.md"), Page("configuration.md")
CODE = "".join(path.read_text() for path in ROOT.glob("app/**/*.py"))


def assert_same_default(cell, default):
    """A cell that is prose, such as "all", is not compared."""
    with suppress(tomllib.TOMLDecodeError):
        assert tomllib.loads(f"value = {cell.strip('`')}")["value"] == default


@pytest.mark.parametrize(
    ("page", "heading", "model"),
    [
        ("configuration.md", "Selection", Selection),
        ("configuration.md", "Method", SeriesMethod),
        ("configuration.md", "Correcting magnitudes", Correction),
        ("configuration.md", "Server", Server),
        ("sources.md", "Sources", SourceConfig),
        ("webhooks.md", "Webhooks", Webhook),
    ],
)
def test_configuration_keys_and_their_defaults(page, heading, model):
    rows = Page(page).table(heading)
    assert first_column(rows) == model.model_fields.keys()
    for keys, default, _ in (row for row in rows if len(row) == 3):
        for key in names(keys):
            assert_same_default(default, model.model_fields[key].default)


def test_a_volcanos_own_keys():
    own = (
        VolcanoKeys.model_fields.keys() - Selection.model_fields - SeriesMethod.model_fields.keys()
    )
    assert first_column(CONFIGURATION.table("Volcano")) == own


def test_the_rules_their_keys_and_their_defaults():
    page, rules, listed = Page("alerts.md"), Rules().model_dump(), set()
    assert first_column(page.table("Alerts")) == set(BUILT_IN)
    for which, cell, default, _ in page.table("Settings"):
        (key,) = names(cell)
        for rule in names(which) or BUILT_IN:
            listed.add((rule, key))
            assert_same_default(default, rules[rule][key])
    assert listed == {(rule, key) for rule in rules for key in rules[rule]}


def test_the_choices_of_a_key():
    def offered(rows, key):
        row = next(row for row in rows if row[0] == f"`{key}`")
        return {name.strip('"') for name in names(" ".join(row[1:]))}

    method, mc_words = CONFIGURATION.table("Method"), get_args(get_args(get_args(Mc)[0])[0])
    assert offered(method, "estimator") == ESTIMATORS.keys()
    assert offered(method, "mc") == set(mc_words)
    assert offered(Page("webhooks.md").table("Webhooks"), "format") == set(get_args(Format))
    kinds = first_column(Page("sources.md").table("What each service gives"))
    assert kinds == KINDS.keys() - {"simulated"}


def test_the_environment_variables():
    listed = {v for v in first_column(CONFIGURATION.table("Environment")) if "BSLOPE" in v}
    assert listed == set(re.findall(r"BSLOPE_[A-Z_]+", CODE))


def test_the_commands():
    usages = first_column(row for rows in Page("commands.md").tables() for row in rows)
    assert {usage.split()[0] for usage in usages} == get_command(make_app()).commands.keys()


def test_the_reading_flags():
    flags = set(re.findall(r"`--([a-z-]+)", Page("files.md").text))
    assert flags == {key.replace("_", "-") for key in FileOptions.model_fields}


@pytest.mark.parametrize("study", STUDIES, ids=lambda study: study.name)
def test_a_studys_options(study):
    assert study.options.model_fields.keys() <= set(Page("studies.md").code_spans)


def test_the_reasons_for_a_grade():
    rows = Page("methods.md").table("Quality")
    assert {name for row in rows for name in names(row[1])} == EXPLANATIONS.keys()


def test_the_routes():
    config, nowhere = load_config(None), parse_url("postgresql:///never-opened")
    with closing(Context(nowhere, lambda: config, lambda: None)) as context:
        paths = create_app(context).openapi()["paths"]
    studies = "|".join(study.name for study in STUDIES)
    served = {re.sub(f"/({studies})/figure", "/STUDY/figure", path) for path in paths}
    spans = first_column(API.table("HTTP API") + API.table("Acting") + API.table("Pushing")) | {
        "…/correlate"
    }
    listed = {span.split()[-1].split("?")[0].replace("…", "/v1/volcanoes/{id}") for span in spans}
    assert listed == served


def test_the_page_of_fields_is_current():
    assert fields.PAGE.read_text() == fields.page(), "Run `make format`."


def test_the_python_functions():
    listed = first_column(Page("python.md").table("Python"))
    assert listed == set(bslope.__all__) - {"BslopeError"}


def test_every_state_has_a_cure_and_the_dashboards_label():
    rows, duty = Page("troubleshooting.md").table("States"), Page("duty-guide.md").table("States")
    assert first_column(rows) == {*get_args(Condition), *ABOUT_DATA}
    script = (ROOT / "app/bslope/web/lib/status.js").read_text()
    labels = dict(re.findall(r'^  (\w+): "([^"]+)"', script, re.MULTILINE))
    labels |= {name: rule.label for name, rule in BUILT_IN.items()}
    assert all(labels[names(code)[0]] == label for code, label, *_ in rows)
    explained = {label for row in duty for label in row[0].split(", ")}
    assert {labels[code] for code in (*get_args(Condition), *BUILT_IN)} <= explained


def test_the_messages_that_are_looked_up_are_ones_that_bslope_gives():
    rows = [row for table in Page("troubleshooting.md").tables() for row in table]
    quoted = [text for row in rows for text in re.findall(r'"([^"]+)"', row[0])]
    assert len(quoted) > 10
    assert not [text for text in quoted if text not in CODE]
