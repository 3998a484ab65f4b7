"""Running ticks in a child process, so that a crash or a hang in the policy's files ends only that."""

import contextlib
import signal
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from os import PathLike
from typing import IO

import numpy as np

from .errors import TargetFailed
from .script import RESULT
from .target import Run

# Seconds for one batch, which takes well under one.
PATIENCE = 30.0


def last_words(log: IO[bytes]) -> str:
    log.seek(0)
    lines = log.read().decode(errors="replace").strip().splitlines()
    return lines[-1].strip() if lines else ""


def _ending(child: subprocess.Popen[bytes], log: IO[bytes]) -> str:
    status = child.wait()
    return last_words(log) or (signal.strsignal(-status) if status < 0 else None) or f"exit status {status}"


def _write(pipe: IO[bytes], data: bytes) -> None:
    pipe.write(data)
    pipe.flush()


@contextlib.contextmanager
def piped(command: Sequence[str | PathLike[str]], batch: int = 4096, result: np.dtype = RESULT) -> Iterator[Run]:
    """The child reads a count in two bytes and so many ticks, and writes a `result` for each, until its input ends."""
    with tempfile.TemporaryFile() as log, ThreadPoolExecutor(2) as pool:
        child = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log)
        source, sink = child.stdout, child.stdin
        assert source and sink

        def exchange(script: np.ndarray) -> bytes:
            size = len(script) * result.itemsize
            pool.submit(_write, sink, len(script).to_bytes(2, "little") + script.tobytes())
            try:
                answer = pool.submit(source.read, size).result(PATIENCE)
            except TimeoutError:
                raise TargetFailed(f"it hung: no answer in {PATIENCE:g} s") from None
            if len(answer) < size:
                raise TargetFailed(f"it stopped: {_ending(child, log)}")
            return answer

        def run(script: np.ndarray) -> np.ndarray:
            answers = [exchange(script[at : at + batch]) for at in range(0, len(script), batch)]
            return np.frombuffer(b"".join(answers), result)

        try:
            yield run
        finally:
            child.kill()
            child.wait()
            source.close()
            with contextlib.suppress(OSError):
                sink.close()
