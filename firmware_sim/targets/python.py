"""The generated `python/` folder on CPython, with nothing installed."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...export.subject import Subject
from ..piped import piped
from ..sources import python_workshop
from ..target import Run, Target


class Python(Target):
    name = "python"

    @contextmanager
    def open(self, folder: Path, subject: Subject) -> Iterator[Run]:
        with (
            python_workshop(folder, subject.name) as workshop,
            piped([sys.executable, "-E", "-S", workshop / "sendwhen_cpython.py"]) as run,
        ):
            yield run


TARGET = Python()
