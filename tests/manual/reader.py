"""Someone who types what a page says, and expects what it shows."""

import contextlib
import io
import os
import re
import shlex
import subprocess
import sys

import psutil
from typer.testing import CliRunner

from bslope.cli.main import make_app
from bslope.times import utc_now
from testkit.service import Service, free_port, wait_for
from tests.programs import find_program


def shows(output, line):
    """`...` stands for any text, and a run of spaces for any other."""
    parts = (r"\s+".join(map(re.escape, part.split())) for part in line.split("..."))
    return re.search(".*".join(parts), output)


class Reader(contextlib.ExitStack):
    """Works in the current folder. Commands that end run in this process, which saves loading
    the kernels for each. Every port in the pages is swapped for a free one."""

    def __init__(self, folder):
        super().__init__()
        self._folder, self._output, self._variables = folder, "", {}
        self._service = Service(folder)
        self._ports = {"8000": self._service.port, "8025": free_port(), "9000": free_port()}
        self._terminals = folder / "other-terminals.log"
        self._terminals.touch()

    def follow(self, blocks):
        assert blocks
        for block in blocks:
            text = re.sub(r"(?<=127\.0\.0\.1)(:|\", )(\d+)", self._swap_port, block.text)
            if block.file:
                with (self._folder / block.file).open("a" if block.is_addition else "w") as file:
                    file.write(text)
            elif block.language == "sh":
                self._output = "".join(map(self._type, block._replace(text=text).commands))
            elif block.language == "python":
                with contextlib.redirect_stdout(io.StringIO()) as printed:
                    exec(text, self._variables)
                self._output = printed.getvalue()
            else:
                assert block.language == "text"
                for line in text.splitlines():
                    self._expect(line)

    def _swap_port(self, match):
        return f"{match[1]}{self._ports[match[2]]}"

    def _expect(self, line):
        try:
            wait_for(lambda: shows(self._output + self._terminals.read_text(), line), 60)
        except AssertionError:
            seen = self._output + self._terminals.read_text()
            raise AssertionError(f"The page shows\n{line}\nbut this came:\n{seen}") from None

    def _type(self, line):
        words = shlex.split(line, comments=True)
        match words:
            case ["pip", "install", *_]:  # the tests' environment has these
                return ""
            case [variable, "bslope", "serve", *arguments]:
                self._serve(dict([variable.split("=")]), arguments)
                return ""
            case ["bslope", *arguments]:
                return self._bslope(arguments[:-2] if ">" in arguments else arguments)
            case ["python", *arguments]:
                self._start(arguments)
                return ""
            case ["curl", *arguments]:
                line = shlex.join([find_program("curl"), "-sSf", "--noproxy", "*", *arguments])
        # `date` does not follow the tests' clock.
        line = line.replace("$(date -u +%FT%TZ)", f"{utc_now():%FT%TZ}")
        return subprocess.check_output(line, shell=True, text=True)

    def _bslope(self, arguments):
        unset = {name: None for name in os.environ if name.startswith("BSLOPE_")}
        env = unset | {"BSLOPE_URL": self._service.url}
        result = CliRunner().invoke(make_app(), arguments, env=env, catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.output

    def _serve(self, variables, arguments):
        self._service = Service(self._folder, None, *arguments, env=variables)
        self._ports["8000"] = self._service.port
        self.enter_context(self._service)

    def _start(self, arguments):
        """A server, in a terminal of its own."""
        with self._terminals.open("a") as log:
            process = subprocess.Popen([sys.executable, *arguments], stdout=log, stderr=log)
        self.callback(process.wait)
        self.callback(process.terminate)
        wait_for(lambda: psutil.Process(process.pid).net_connections())
