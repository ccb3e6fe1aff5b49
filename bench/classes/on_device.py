"""Classifiers as C, all behind `model_classify`: their accuracy on the host, and their cost on a Cortex-M4F."""

import ctypes
import subprocess
from pathlib import Path

import emlearn
import numpy as np
from cli import Model, vep
from drawn import Split
from sklearn.ensemble import RandomForestClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.preprocessing import StandardScaler

ROOT = Path(__file__).parents[2]
TIMED_ROWS = 100


def write_standalone(model: Model, folder: Path) -> None:
    vep("export", model.path, "-o", str(folder), "--standalone")


def wrap(split: Split, folder: Path, generated: str, call: str) -> None:
    """`call` sets the probabilities from the inputs."""
    for header in Path(emlearn.includedir).glob("*.h"):
        (folder / header.name).write_text("#pragma GCC system_header\n" + header.read_text())
    (folder / "peer.h").write_text("#pragma GCC system_header\n" + generated)
    signature = "int model_classify(const float *inputs, float *probabilities, int *outside)"
    (folder / "model.h").write_text(
        f"#define MODEL_INPUT_COUNT {split.X.shape[1]}\n#define MODEL_CLASS_COUNT {split.y.max() + 1}\n{signature};\n"
    )
    (folder / "model.c").write_text(f"""#include "model.h"
#include "peer.h"
{signature} {{
    int best = *outside = 0;
    {call};
    for (int own = 1; own < MODEL_CLASS_COUNT; own++) best = probabilities[own] > probabilities[best] ? own : best;
    return best;
}}
""")


def write_forest(split: Split, folder: Path) -> None:
    forest = RandomForestClassifier(10, max_depth=8, random_state=0).fit(split.X, split.y)
    generated = emlearn.convert(forest, method="inline", dtype="float").save(name="peer")
    wrap(split, folder, generated, "peer_predict_proba(inputs, MODEL_INPUT_COUNT, probabilities, MODEL_CLASS_COUNT)")


def write_network(split: Split, folder: Path) -> None:
    scaler = StandardScaler().fit(split.X)
    network = MLPClassifier((16,), max_iter=2000, random_state=0).fit(scaler.transform(split.X), split.y)
    # The first layer takes over the scaling.
    network.coefs_[0] = network.coefs_[0] / scaler.scale_[:, None]
    network.intercepts_[0] = network.intercepts_[0] - scaler.mean_ @ network.coefs_[0]
    generated = emlearn.convert(network, method="loadable").save(name="peer")
    call = "eml_net_predict_proba(&peer, inputs, MODEL_INPUT_COUNT, probabilities, MODEL_CLASS_COUNT)"
    wrap(split, folder, generated, call)


PEERS_ON_DEVICE = {"emlearn's forest": write_forest, "emlearn's network": write_network}


def measure(folder: Path, split: Split) -> tuple[float, int, int, int]:
    """The accuracy, the most instructions, the flash and the static RAM."""
    library = folder / "model.so"
    subprocess.run("cc -std=c99 -O2 -shared -fPIC -I. model.c -o model.so -lm".split(), cwd=folder, check=True)
    classify = ctypes.CDLL(str(library)).model_classify
    chances, outside = (ctypes.c_float * 32)(), ctypes.c_int()
    rows = np.ascontiguousarray(split.X_test, np.float32)
    classes = [classify(ctypes.c_void_p(row.ctypes.data), chances, ctypes.byref(outside)) for row in rows]
    text = "".join(",".join(f"{value:e}f" for value in row) + "\n" for row in rows[:TIMED_ROWS])
    script = ROOT / "tests" / "firmware" / "standalone"
    done = subprocess.run([script, folder], input=text, stdout=subprocess.PIPE, text=True, check=True)
    instructions, flash, ram = map(int, done.stdout.split())
    return float(np.mean(classes == split.y_test)), instructions, flash, ram
