"""Every form in which a policy leaves the compiler."""

from .c_source import c_files
from .codec import codec_files
from .graphs import onnx_files
from .python_source import python_files
from .subject import Subject


def policy_files(subject: Subject) -> dict[str, bytes]:
    """The generated files by their paths in the output folder, all but `policy.json` and the report."""
    return (
        {"policy.bin": subject.blob}
        | c_files(subject)
        | python_files(subject)
        | onnx_files(subject)
        | codec_files(subject)
    )
