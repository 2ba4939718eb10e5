"""Every example in the manual is one that bslope accepts, also where it cannot be run offline."""

import re
import shlex
import tomllib

import pytest
from typer.main import get_command

from bslope.catalog.event import Catalog, Event
from bslope.cli.main import make_app
from bslope.config.loading import parse_config
from testkit.clock import START
from tests.manual.pages import PAGES, ROOT, Page

COMMANDS = get_command(make_app()).commands
(TUTORIAL,) = (block for block in Page("tutorial.md").blocks if block.file == "bslope.toml")


def configurations(page):
    return [block for block in page.blocks if block.language == "toml"]


def command_lines(page):
    lines = [line for block in page.blocks for line in block.commands]
    return [
        found[1]
        for line in lines
        if (found := re.search(r"(?:^|bin/|exec bslope |=\S+ )bslope (.*)", line))
    ]


@pytest.mark.parametrize("page", [p for p in PAGES if configurations(p)], ids=repr)
def test_its_configurations_load(page, tmp_path):
    for block in configurations(page):
        document = tomllib.loads((TUTORIAL.text if block.is_addition else "") + block.text)
        assert parse_config({"volcanoes": {"etna": {}}} | document, tmp_path).volcanoes


@pytest.mark.parametrize("page", [p for p in PAGES if command_lines(p)], ids=repr)
def test_its_commands_and_flags_exist(page):
    for line in command_lines(page):
        name, *arguments = shlex.split(line.split(" > ")[0], comments=True)
        assert COMMANDS[name].make_context(name, arguments).params


def test_no_depth_falls_between_the_recipes_zones(tmp_path):
    block = configurations(Page("recipes/zones.md"))[0]
    zones = parse_config(tomllib.loads(block.text), tmp_path).volcanoes
    events = [Event(str(km), START, 27.73, -18.03, km, 2.0) for km in (14.99, 14.995, 15, 15.005)]
    shallow, deep = (
        zones[f"el-hierro.{name}"].selection.mask(Catalog.from_events(events))
        for name in ("shallow", "deep")
    )
    assert (shallow | deep).all() and not shallow.all() and not deep.all()


def test_the_systemd_unit_runs_a_command_that_exists():
    unit = (ROOT / "deploy/systemd/bslope.service").read_text()
    _, name, *arguments = re.search(r"^ExecStart=(.*)", unit, re.MULTILINE)[1].split()
    given = COMMANDS[name].make_context(name, arguments).params
    recipe = Page("recipes/systemd.md").text
    assert f"--config {given['config']}" in recipe
    assert f"--data-dir {given['data_dir']}" in recipe
