"""The graphs are altered with the `onnx` package, which so checks the field numbers of the screening."""

import onnx
import onnxruntime
import psutil
import pytest
from onnx import helper

from sootwise.errors import InputError
from sootwise.models.runtime import Network
from support.bundles import line


def external_tensor(model):
    model.graph.initializer[0].data_location = onnx.TensorProto.EXTERNAL
    model.graph.initializer[0].external_data.add(key="location", value="weights.bin")


def attribute(value):
    return lambda model: model.graph.node[0].attribute.append(helper.make_attribute("value", value))


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (external_tensor, "external tensor"),
        (lambda model: setattr(model.graph.node[0], "op_type", "Loop"), "operator 'Loop'"),
        (lambda model: setattr(model.graph.node[0], "domain", "com.microsoft"), "'com.microsoft.Sub'"),
        (attribute(onnx.TensorProto(name="t")), "field 5 of an ONNX attribute"),
        (attribute(onnx.GraphProto(name="g")), "field 6 of an ONNX attribute"),
        (lambda model: model.graph.sparse_initializer.add(), "field 15 of an ONNX graph"),
        (lambda model: model.metadata_props.add(key="ort_config"), "field 14 of an ONNX model"),
        (lambda model: model.functions.add(name="Sub"), "field 25 of an ONNX model"),
        (lambda model: model.graph.node.extend([model.graph.node[0]] * 1000), "more than 1000 operators"),
        (lambda model: model.ClearField("graph"), "not one ONNX graph"),
    ],
)
def test_what_is_not_listed_never_reaches_the_runtime(monkeypatch, change, reason):
    exported = line(2)
    model = onnx.load_from_string(exported.graph)
    change(model)
    monkeypatch.setattr(onnxruntime, "InferenceSession", lambda *_, **__: pytest.fail("the runtime saw it"))
    with pytest.raises(InputError, match=reason):
        Network(exported.spec, model.SerializeToString())


def test_two_files_end_to_end_are_refused_since_protobuf_would_merge_them():
    with pytest.raises(InputError, match="not one ONNX graph"):
        Network(line(2).spec, line(2).graph * 2)


def test_a_network_starts_no_thread():
    exported = line(2)
    before = {thread.id for thread in psutil.Process().threads()}
    network = Network(exported.spec, exported.graph)
    network.inputs[:] = 1, 0
    assert network.run()
    assert {thread.id for thread in psutil.Process().threads()} <= before


def test_a_file_that_is_not_onnx_is_refused():
    with pytest.raises(InputError, match="not an ONNX file"):
        Network(line(2).spec, line(2).graph[:-3])


def test_a_graph_that_the_runtime_cannot_load_is_refused_quietly(capfd):
    model = onnx.load_from_string(line(2).graph)
    model.graph.node[1].input[0] = "nowhere"
    with pytest.raises(InputError, match="the runtime says"):
        Network(line(2).spec, model.SerializeToString())
    assert capfd.readouterr() == ("", "")
