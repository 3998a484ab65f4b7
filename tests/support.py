"""What tests in several folders need."""

import contextlib
import io
import json
import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from sendwhen.cli.main import main

ROOT = Path(__file__).resolve().parents[1]
SHARED_DATA = ROOT.parent / "shared" / "data"


def shared(name):
    """The path of a public log that is kept outside the project; skips the test where it is absent."""
    if not (SHARED_DATA / name).exists():
        pytest.skip(f"the public log {name} is not here")
    return SHARED_DATA / name


def need(present, reason):
    """Skip for want of a tool, or fail where SENDWHEN_REQUIRE_TOOLS is set, as it is in CI."""
    if not present:
        (pytest.fail if os.environ.get("SENDWHEN_REQUIRE_TOOLS") else pytest.skip)(reason)


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)

    def refused(self, *words):
        """Whether this was bad input: exit 2, and one error line that holds all of `words`."""
        errors = [line for line in self.err.splitlines() if not line.startswith(("note: ", "warning: ", "progress: "))]
        return self.status == 2 and len(errors) == 1 and all(word in errors[0] for word in words)


def sendwhen(*arguments):
    """Run the command line in this process."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err), pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    return Run(stop.value.code, out.getvalue(), err.getvalue())
