"""Imports, threads and Ctrl-C."""

import signal
import subprocess
import sys
import threading

import numpy as np
import pytest

import vep

# Each call would take minutes.
SLOW = {
    "fit": "X = random.random((5000, 8)); ready(); vep.Regressor(inducing=2000).fit(X, np.sin(9 * X).sum(axis=1))",
    "predict": "X = random.random((400, 1)); model = vep.Regressor(model='exact-gp').fit(X, X[:, 0]); ready(); "
    "model.predict_interval(np.broadcast_to(0.5, (20_000_000, 1)))",
}


def test_it_needs_neither_pandas_nor_casadi() -> None:
    script = """
import sys
sys.modules["pandas"] = sys.modules["casadi"] = None
import vep
model = vep.Regressor().fit([[x, "ab"[x % 2]] for x in range(20)], [2 * x for x in range(20)])
assert abs(model.predict([[5.5, "a"]])[0] - 11) < 0.01
model.to_casadi()
"""
    errors = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr
    assert errors.endswith("pip install casadi\n"), errors


@pytest.mark.parametrize("call", SLOW)
def test_ctrl_c_stops_a_call_that_lets_other_threads_run(call: str) -> None:
    # The helper speaks only once the main thread has stood at one instruction of the package for a while.
    script = f"""
import signal, sys, threading, time, numpy as np, vep
signal.signal(signal.SIGINT, signal.default_int_handler)
def watch():
    seen = []
    while len(seen) < 9 or len(set(seen[-9:])) > 1 or seen[-1][0] not in ("_fit", "_ask"):
        time.sleep(0.02)
        frame = sys._current_frames()[threading.main_thread().ident]
        seen.append((frame.f_code.co_name, frame.f_lasti))
    print("running", flush=True)
ready, random = threading.Thread(target=watch, daemon=True).start, np.random.default_rng(0)
{SLOW[call]}
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        try:
            assert child.stdout is not None and child.stdout.readline() == b"running\n"
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=30)[1].endswith(b"KeyboardInterrupt\n")
        finally:
            child.kill()


def test_threads_fit_and_share_a_model() -> None:
    X = np.linspace(0, 6, 200)[:, None]
    y = np.sin(X[:, 0]) + np.random.default_rng(0).normal(0, 0.1, 200)
    shared = vep.Regressor(threads=1).fit(X, y)
    results = []

    def work() -> None:
        results.extend([vep.Regressor(threads=2).fit(X, y).predict(X), shared.predict(X)])

    threads = [threading.Thread(target=work) for _ in range(3)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert len(results) == 6 and np.ptp(results, axis=0).max() == 0


@pytest.mark.filterwarnings("ignore::vep.FitWarning")
def test_a_time_limit_gives_a_model_marked_as_not_converged() -> None:
    X = np.random.default_rng(0).random((2000, 3))
    assert not vep.Regressor(time_limit=0).fit(X, np.sin(9 * X).sum(axis=1)).summary_[0]["converged"]
