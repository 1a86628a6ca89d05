#!/usr/bin/env bash
# Install the last commit outside the checkout, from a wheel and from a git URL, and run it both ways.
# Usage: check_package.sh BIN, the development environment's bin folder.
set -euo pipefail
bin=$1
checkout=$(git rev-parse --show-toplevel)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
unset PREFECT_API_URL PYTHONPATH

git clone --quiet "$checkout" source
"$bin/uv" build --quiet --wheel --python "$bin/python" --out-dir dist source
"$bin/uv" venv --quiet --python "$bin/python" env
export NUMBA_CACHE_DIR=$work/kernels

check() {
    "$bin/uv" pip install --quiet --python env/bin/python --compile-bytecode \
        --constraints "$checkout/constraints.txt" --reinstall-package bmidas "$2"
    env/bin/bmidas run --home "$1" --models agl-ss,rw --sweeps 600 --start 2025Q1 >"$1.log" 2>&1 || { cat "$1.log"; exit 1; }
    test -s "$1"/reports/quickstart-*.html
    env/bin/bmidas export nowcasts --home "$1" | cut -d, -f1-9 >"$1.csv"
}

check wheel dist/*.whl
check git "bmidas @ git+file://$checkout"
cmp wheel.csv git.csv
echo "The wheel and the git URL give the same $(($(wc -l <git.csv) - 1)) nowcasts."
