# Sets $python to an interpreter that has requirements.txt, and exports $VEP, the command to measure.
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)

python=${BENCH_PYTHON:-$root/target/paper-venv/bin/python}
if [ -z "${BENCH_PYTHON:-}" ]; then
    python3 -m venv "$root/target/paper-venv"
    "$python" -m pip install --quiet -r "$root/bench/paper/requirements.txt"
fi
if [ -z "${VEP:-}" ]; then
    cargo build --quiet --release --locked --manifest-path "$root/Cargo.toml" --target-dir "$root/target" -p vep-cli
    export VEP=$root/target/release/vep
fi
