"""A model in CasADi, through the package and through the exported C."""

import ctypes
import gc
import subprocess
from collections.abc import Callable
from pathlib import Path

import casadi
import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, Command, built
from numpy.testing import assert_allclose

import vep

Convert = Callable[[vep.Regressor | vep.Classifier], casadi.Function]


def compile_shim(model: vep.Regressor | vep.Classifier, command: Command) -> str:
    model.save("model.vep")
    command("export", "model.vep", "-o", ".", "--name", "plant", "--casadi")
    flags = f"-std=c99 -Wall -Wextra -Wshadow -pedantic -Werror -shared -fPIC -I{ROOT}/include -o plant.so".split()
    subprocess.run(["cc", *flags, "plant.c", "plant_casadi.c", built("libvep.a"), "-lm"], check=True)
    return str(Path("plant.so").resolve())


@pytest.fixture(params=["to_casadi", "external"])
def convert(request: pytest.FixtureRequest, command: Command) -> Convert:
    def external(model: vep.Regressor | vep.Classifier) -> casadi.Function:
        return casadi.external("plant", compile_shim(model, command))

    return external if request.param == "external" else lambda model: model.to_casadi()


@pytest.fixture(scope="module")
def bowl() -> vep.Regressor:
    """The first target is least at (0.3, -0.2, 0.1), and the second is a plane."""
    random = np.random.default_rng(0)
    X = random.uniform(-1, 1, (200, 3))
    y = np.column_stack([((X - [0.3, -0.2, 0.1]) ** 2).sum(axis=1), X @ [1, 1, 0]]) + random.normal(0, 0.01, (200, 2))
    return vep.Regressor(inducing=48).fit(X, y)


def assert_derivatives_match_differences(function: casadi.Function, at: list[float]) -> None:
    x = casadi.MX.sym("x", len(at))
    for _ in range(2):
        derivative = casadi.Function("derivative", [x], [casadi.jacobian(casadi.vec(function(x)), x)])
        steps = 1e-5 * np.eye(len(at))
        differences = casadi.hcat(
            [casadi.vec(function(at + step) - function(at - step)) / 2e-5 for step in steps]
        ).full()
        assert np.abs(differences).max() > 0.01
        assert_allclose(derivative(at).full(), differences, atol=1e-5, rtol=1e-5)
        function = derivative


def test_values_and_two_derivatives(convert: Convert, bowl: vep.Regressor) -> None:
    function, at = convert(bowl), [0.5, 0.4, -0.6]
    assert_allclose(function(at).elements(), bowl.predict([at])[0], rtol=1e-9)
    assert_derivatives_match_differences(function, at)
    with pytest.raises(RuntimeError):
        function([np.nan, 0, 0])


def test_a_classifier_gives_its_log_odds(convert: Convert, mixed: pd.DataFrame) -> None:
    function = convert(vep.Classifier().fit(mixed[["load"]], mixed.state))
    assert function(0.5) < -1 and function(2.5) > 1


def test_ipopt_optimises_through_it_with_its_defaults(convert: Convert, bowl: vep.Regressor) -> None:
    x = casadi.MX.sym("x", 3)
    medians = convert(bowl)(x)
    gc.collect()
    solver = casadi.nlpsol("solver", "ipopt", {"x": x, "f": medians[0], "g": medians[1]})
    best = solver(x0=[-0.5, 0.5, 0.5], lbx=-1, ubx=1, lbg=0.5, ubg=0.5)["x"]
    assert solver.stats()["return_status"] == "Solve_Succeeded"
    assert_allclose(best.elements(), [0.5, 0, 0.1], atol=0.03)


def test_a_lagged_model_is_its_step(convert: Convert, log: pd.DataFrame, lagged: vep.Regressor) -> None:
    function, k = convert(lagged), 50
    values = {"y": lagged.simulate(log).prediction, "u": log.u}
    past = [values[name][k - lag] for name, lag in lagged.arguments_]
    assert float(function(past)) == pytest.approx(values["y"][k], rel=1e-9)
    assert_derivatives_match_differences(function, past)


def test_the_shim_writes_nan_where_it_fails(bowl: vep.Regressor, command: Command) -> None:
    """Some solvers ignore the status, and would take the results of the call before."""
    shim, results = ctypes.CDLL(compile_shim(bowl, command)), np.zeros(2)
    sizes = [ctypes.c_longlong() for _ in range(4)]
    shim.plant_work(*map(ctypes.byref, sizes))
    work = np.zeros(sizes[3].value)
    for first, is_failure in (0.5, False), (np.nan, True):
        arguments = np.array([first, 0, 0])
        pointers = ((ctypes.c_void_p * 1)(own.ctypes.data) for own in (arguments, results))
        assert (shim.plant(*pointers, None, work.ctypes, 0) != 0) == is_failure
        assert list(np.isnan(results)) == [is_failure] * 2
