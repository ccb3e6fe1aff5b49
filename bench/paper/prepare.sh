# Sets $python to an interpreter that has the requirements.txt of the folder $requirements, or of this
# one, and exports $VEP, the command to measure.
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)

requirements=${requirements:-paper}
python=${BENCH_PYTHON:-$root/target/$requirements-venv/bin/python}
if [ -z "${BENCH_PYTHON:-}" ]; then
    python3 -m venv "$root/target/$requirements-venv"
    "$python" -m pip install --quiet -r "$root/bench/$requirements/requirements.txt"
fi
if [ -z "${VEP:-}" ]; then
    cargo build --quiet --release --locked --manifest-path "$root/Cargo.toml" --target-dir "$root/target" -p vep-cli
    export VEP=$root/target/release/vep
fi
