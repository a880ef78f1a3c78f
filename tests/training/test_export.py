import numpy as np
import onnx
import pytest
from msgspec import Raw
from sklearn.compose import TransformedTargetRegressor
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, PolynomialFeatures, StandardScaler
from sklearn.svm import SVR
from sklearn.tree import DecisionTreeRegressor

from sootwise.errors import InputError
from sootwise.models.bundle import read_bundle
from sootwise.models.manifest import Input
from sootwise.models.runtime import Network, load_models
from sootwise_training.export.bundle import build_bundle
from sootwise_training.export.network import export_network, merge_networks
from support.bundles import PLANT, line

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")

INPUTS = [("steam", "degC"), ("pressure", "MPa"), ("duty", "kW")]
ROWS, UNSEEN = np.random.default_rng(0).normal([540, 16, 3e5], [3, 1, 5e4], (2, 200, 3))
ONE = 4e5 + 2e4 * np.sin(ROWS[:, 0] / 3) + 0.3 * ROWS[:, 2]
TWO = np.column_stack([ONE, 1e-3 * ROWS[:, 1]])


def network(*sizes, activation="tanh", seed=0):
    return MLPRegressor(hidden_layer_sizes=sizes, activation=activation, max_iter=5, random_state=seed)


def scaled(regressor, targets=ONE, scaler=StandardScaler):
    return TransformedTargetRegressor(make_pipeline(scaler(), regressor), transformer=scaler()).fit(
        ROWS, targets
    )


ESTIMATORS = {
    "tanh": lambda: scaled(network(6)),
    "linear": lambda: LinearRegression().fit(ROWS, ONE),
    "svr": lambda: scaled(SVR(C=29, gamma=0.13)),
    "two_outputs": lambda: scaled(network(4), TWO, MinMaxScaler),
    "deep": lambda: scaled(network(5, 3, activation="relu")),
    "logistic": lambda: scaled(network(5, activation="logistic")),
    "nested": lambda: make_pipeline(MinMaxScaler(), scaled(Ridge(), TWO)).fit(ROWS, TWO),
}


def exported(name, estimator):
    outputs = [("heat", "kW"), ("resistance", "m2K/kW")][: estimator.predict(ROWS[:1]).size]
    return export_network(name, estimator, INPUTS, outputs, ROWS, {"r2": np.float64(0.9), "mape": np.nan})


def assert_gives(export, rows, expected):
    running = Network(export.spec, export.graph)
    for row, wanted in zip(rows, expected.reshape(len(rows), -1), strict=True):
        running.inputs[:] = row
        assert running.run()
        np.testing.assert_allclose(running.outputs, wanted, rtol=2e-5)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_the_runtime_gives_what_scikit_learn_gives_on_unseen_rows(name):
    estimator = ESTIMATORS[name]()
    export = exported(name, estimator)
    onnx.checker.check_model(export.graph, full_check=True)
    assert_gives(export, UNSEEN, estimator.predict(UNSEEN))


@pytest.mark.parametrize("names", [list(ESTIMATORS), ["svr"], ["linear", "nested"], ["svr", "tanh"]], ids=str)
def test_a_merged_graph_keeps_each_model_apart_and_in_order(names):
    estimators = [ESTIMATORS[name]() for name in names]
    merged = merge_networks("all", list(map(exported, names, estimators)))
    blocks = [np.roll(UNSEEN, shift, axis=0) for shift in range(len(names))]
    expected = np.column_stack([each.predict(rows) for each, rows in zip(estimators, blocks, strict=True)])
    assert_gives(merged, np.hstack(blocks), expected)
    assert merged.spec.inputs[-1].name == f"{names[-1]}.duty"
    assert merged.spec.metrics == {f"{name}.r2": 0.9 for name in names}


def test_eight_small_networks_fuse_into_four_operators():
    parts = [exported(f"bank{seed}", scaled(network(3 + seed, seed=seed))) for seed in range(8)]
    graph = onnx.load_from_string(merge_networks("all", parts).graph).graph
    assert [node.op_type for node in graph.node] == ["Sub", "Gemm", "Tanh", "Gemm"]


def test_ranges_come_from_the_rows():
    spec = exported("a", ESTIMATORS["linear"]()).spec
    assert spec.inputs[1] == Input("pressure", "MPa", ROWS[:, 1].min(), ROWS[:, 1].max())


def test_a_model_that_float32_cannot_hold_is_not_exported():
    twins = np.column_stack([ROWS[:, 0], ROWS[:, 0] + 1e-4 * ROWS[:, 1]])
    with pytest.raises(InputError, match=r"test vector|float32"):
        export_network("a", LinearRegression().fit(twins, ROWS[:, 1]), INPUTS[:2], [("p", "MPa")], twins)


@pytest.mark.parametrize("estimator", [DecisionTreeRegressor(), make_pipeline(PolynomialFeatures(), SVR())])
def test_other_estimators_are_refused_by_name(estimator):
    with pytest.raises(TypeError, match="cannot be exported"):
        exported("a", estimator.fit(ROWS, ONE))


def test_the_same_content_gives_the_same_bytes():
    def built(names, documents):
        return build_bundle(PLANT, [exported(name, ESTIMATORS[name]()) for name in names], documents)

    first = built(["tanh", "svr"], {"a": {"x": 1, "y": 2}, "b": []})
    assert first.content == built(["svr", "tanh"], {"b": [], "a": {"y": 2, "x": 1}}).content
    assert first.version != built(["tanh", "svr"], {"a": {"x": 1, "y": 3}, "b": []}).version


def test_a_bundle_loads_from_its_file_and_takes_only_json_documents(tmp_path):
    built = build_bundle(PLANT, [line(2)], {"curves": [1]})
    (tmp_path / "a.bundle").write_bytes(built.content)
    models = load_models(read_bundle(tmp_path / "a.bundle"), PLANT)
    assert (models.version, models.documents) == (built.version, {"curves": b"[1]"})
    with pytest.raises(InputError, match="not JSON"):
        build_bundle(PLANT, [line(3)], {"curves": Raw(b"{")})
