import pytest


@pytest.fixture
def save(tmp_path):
    """Write lines, or bytes, to a file and return its path."""

    def write(content, name="log.csv", encoding="utf-8", end="\n"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else (end.join(content) + end).encode(encoding))
        return path

    return write
