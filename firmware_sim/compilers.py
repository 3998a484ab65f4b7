"""Finding and calling C compilers."""

import os
import shutil
import subprocess
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from .errors import TargetFailed

# Each chip's code is built as firmware usually is: for size, and without what nothing calls.
FOR_SIZE = ("-std=c99", "-Os", "-ffunction-sections", "-fdata-sections", "-Wl,--gc-sections")
_PATIENCE = 300


def zig() -> list[str] | None:
    spec = find_spec("ziglang")
    program = spec and spec.origin and shutil.which("zig", path=Path(spec.origin).parent)
    return [program, "cc"] if program else None


def system_compiler() -> list[str] | None:
    return next(([path] for name in ("cc", "gcc", "clang") if (path := shutil.which(name))), None)


def build(command: Sequence[str], workshop: Path) -> None:
    """Run a compiler in `workshop`, where zig's cache goes too: the user's home may not be writable."""
    cache = str(workshop / "zig-cache")
    environment = os.environ | {"ZIG_GLOBAL_CACHE_DIR": cache, "ZIG_LOCAL_CACHE_DIR": cache, "LC_ALL": "C"}
    try:
        done = subprocess.run(
            command, cwd=workshop, env=environment, stdin=subprocess.DEVNULL, capture_output=True, timeout=_PATIENCE
        )
    except subprocess.TimeoutExpired:
        raise TargetFailed(f"the compiler did not finish in {_PATIENCE} s") from None
    if done.returncode:
        lines = done.stderr.decode(errors="replace").splitlines() or [f"exit status {done.returncode}"]
        telling = (line for line in lines if any(word in line for word in ("error", "undefined", "region")))
        raise TargetFailed(f"it does not build: {next(telling, lines[-1]).strip()}")
