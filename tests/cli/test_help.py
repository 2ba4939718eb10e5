import pytest
from typer.main import get_command
from typer.testing import CliRunner

from bslope.cli.main import make_app


def help_of(*command):
    result = CliRunner().invoke(make_app(), [*command, "--help"], env={"COLUMNS": "200"})
    return " ".join(result.stdout.split())


@pytest.mark.parametrize("name", get_command(make_app()).commands)
def test_every_parameter_is_explained_and_shows_no_python_type(name):
    assert all(parameter.help for parameter in get_command(make_app()).commands[name].params)
    assert not [word for word in help_of(name).split() if word.startswith("<")]


def test_a_flag_shows_the_kind_of_value_that_it_takes():
    text = help_of("series")
    for flag in ("--json Print", "--start TIME", "--radius-km NUMBER", "--window INTEGER|NAME"):
        assert flag in text
    assert "--version Show" in help_of()
