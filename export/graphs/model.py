"""From expressions to the bytes of an ONNX model."""

import importlib.util
import json
import struct
import sys
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from .algebra import INT32, INT64, Value, columns

OPSET, IR_VERSION = 13, 7


@dataclass(frozen=True)
class Port:
    """An input or an output. It has a row a sensor, and is a matrix if it has `columns`, by name and meaning."""

    name: str
    meaning: str
    type: int = INT32
    columns: dict[str, str] = field(default_factory=dict)

    @property
    def value(self) -> Value:
        return Value("Input", self.type, attributes=(("name", self.name),))

    def split(self) -> dict[str, Value]:
        return columns(self.value, list(self.columns))


@dataclass(frozen=True)
class Graph:
    purpose: str
    inputs: list[Port]
    outputs: list[tuple[Port, Value]]


@cache
def _schema() -> Any:
    """onnx's message classes. `import onnx` spends a second on exotic float types, so load just their module."""
    package = importlib.util.find_spec("onnx")
    if "onnx" not in sys.modules and package and package.origin:
        path = Path(package.origin).with_name("onnx_ml_pb2.py")
        if path.is_file() and (spec := importlib.util.spec_from_file_location("onnx_ml_pb2", path)) and spec.loader:
            module = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
            return module
    return importlib.import_module("onnx")


class _Writer:
    """Writes what the outputs need, in order, and equal expressions only once."""

    def __init__(self, graph: Any) -> None:
        self._graph = graph
        self._seen: dict[Value, str] = {}
        self._written: dict[tuple, str] = {}

    def name_of(self, value: Value) -> str:
        if value.op == "Input":
            return dict(value.attributes)["name"]
        if value not in self._seen:
            inputs = tuple(map(self.name_of, value.inputs))
            key = (value.op, value.type, inputs, value.attributes)
            if key not in self._written:
                self._written[key] = name = f"v{len(self._written)}"
                self._write(name, value, inputs)
            self._seen[value] = self._written[key]
        return self._seen[value]

    def _write(self, name: str, value: Value, inputs: tuple[str, ...]) -> None:
        if value.op == "Constant":
            content = dict(value.attributes)["content"]
            numbers, shape = (content, [len(content)]) if isinstance(content, tuple) else ([content], [])
            data = struct.pack(f"<{len(numbers)}{'q' if value.type == INT64 else 'i'}", *numbers)
            self._graph.initializer.add(name=name, data_type=value.type, dims=shape, raw_data=data)
            return
        node = self._graph.node.add(op_type=value.op, input=inputs, output=[name])
        for key, number in value.attributes:
            node.attribute.add(name=key, i=number, type=_schema().AttributeProto.INT)


def _declare(entries: Any, port: Port) -> None:
    tensor = entries.add(name=port.name, doc_string=port.meaning).type.tensor_type
    tensor.elem_type = port.type
    tensor.shape.dim.add(dim_param="batch")
    if port.columns:
        tensor.shape.dim.add(dim_value=len(port.columns))


def model_bytes(graph: Graph, name: str, metadata: dict[str, str]) -> bytes:
    """The model, with `metadata` and the meaning of every column."""
    model = _schema().ModelProto(ir_version=IR_VERSION, producer_name="sendwhen", doc_string=graph.purpose)
    model.opset_import.add(domain="", version=OPSET)
    model.graph.name = name
    writer = _Writer(model.graph)
    for port in graph.inputs:
        _declare(model.graph.input, port)
    for port, value in graph.outputs:
        _declare(model.graph.output, port)
        source = writer.name_of(value)
        model.graph.node.add(op_type="Identity", input=[source], output=[port.name])
    ports = {port.name: port for port in graph.inputs + [port for port, _ in graph.outputs]}
    layout = {
        "initial_state": [0] * len(ports["state"].columns),
        "state_columns": ports["state"].columns,
        "packet_columns": ports["packet"].columns,
    }
    for key, text in (metadata | {key: json.dumps(content) for key, content in layout.items()}).items():
        model.metadata_props.add(key=key, value=text)
    return model.SerializeToString(deterministic=True)
