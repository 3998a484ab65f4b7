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


def _zig_has_a_cache() -> bool:
    """Whether zig can keep its own libraries, which take it seconds to build, where it usually does."""
    home = os.environ.get("HOME") and Path(os.environ["HOME"], ".cache")
    caches = os.environ.get("XDG_CACHE_HOME") or home
    place = os.environ.get("ZIG_GLOBAL_CACHE_DIR") or (caches and Path(caches, "zig"))
    if not place:
        return False
    nearest = next(path for path in (place, *Path(place).absolute().parents) if os.path.exists(path))
    return os.path.isdir(nearest) and os.access(nearest, os.W_OK)


def build(command: Sequence[str], workshop: Path) -> None:
    """Run a compiler in `workshop`, which also takes zig's cache of what it builds there."""
    cache = str(workshop / "zig-cache")
    environment = os.environ | {"ZIG_LOCAL_CACHE_DIR": cache, "LC_ALL": "C"}
    if not _zig_has_a_cache():
        environment["ZIG_GLOBAL_CACHE_DIR"] = cache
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
