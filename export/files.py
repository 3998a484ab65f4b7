"""Every form in which a policy leaves the compiler."""

from .generators.c_source import c_files
from .generators.codec import codec_files
from .generators.packaging import manifest_files
from .generators.python_source import python_files
from .graphs import onnx_files
from .subject import Subject


def policy_files(subject: Subject) -> dict[str, bytes]:
    """The generated files by their paths in the output folder, all but `policy.json` and the report."""
    sources = c_files(subject) | python_files(subject)
    return (
        {"policy.bin": subject.blob}
        | sources
        | manifest_files(subject, sources)
        | onnx_files(subject)
        | codec_files(subject)
    )
