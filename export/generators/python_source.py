"""The `python/` folder: a copy of the runtime, and NAME.py with the policy's bytes."""

from pathlib import Path

from ... import runtime
from ..subject import Subject
from .rendering import render

PACKAGE = "sendwhen_runtime"
_BYTES_A_LINE = 24


def python_files(subject: Subject) -> dict[str, bytes]:
    sources = sorted(Path(runtime.__file__).parent.glob("*.py"))
    files = {f"python/{PACKAGE}/{source.name}": source.read_bytes() for source in sources}
    pieces = (subject.blob[at : at + _BYTES_A_LINE] for at in range(0, len(subject.blob), _BYTES_A_LINE))
    lines = ["".join(f"\\x{byte:02x}" for byte in piece) for piece in pieces]
    return files | {f"python/{subject.name}.py": render("policy.py.j2", subject, lines=lines, package=PACKAGE)}
