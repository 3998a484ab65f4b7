"""The two ONNX files of an output folder."""

from ...runtime import fields as f
from ..subject import Subject
from .estimator import estimator_graph
from .model import model_bytes
from .predictor import NO_VALUE
from .sensor import sensor_graph

GRAPH_VERSION = 1


def _valid_text(text: str) -> str:
    return text.encode("utf-8", "replace").decode()


def onnx_files(subject: Subject) -> dict[str, bytes]:
    policy = subject.policy
    metadata = {
        "format": str(GRAPH_VERSION),
        "checksum": str(policy.checksum),
        "signal": _valid_text(subject.signal),
        "unit": _valid_text(subject.unit),
        "scaling": "value = counts * resolution",
        "resolution": repr(policy.resolution),
        "period": repr(policy.period) if policy.period else "",
        "heartbeat": str(policy.fields[f.HEARTBEAT] or ""),
        "no_value": str(NO_VALUE),
    }
    graphs = {"sensor": sensor_graph(policy.fields), "estimator": estimator_graph(policy.fields)}
    return {f"{side}.onnx": model_bytes(graph, f"{subject.name}_{side}", metadata) for side, graph in graphs.items()}
