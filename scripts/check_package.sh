#!/usr/bin/env bash
# Install the last commit outside the checkout: a wheel and a git URL must give the same files, and these must run.
# Usage: check_package.sh BIN, the development environment's bin folder.
set -euo pipefail
bin=$1
checkout=$(git rev-parse --show-toplevel)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
unset PREFECT_API_URL PYTHONPATH PYTHONDONTWRITEBYTECODE

git clone --quiet "$checkout" source
"$bin/uv" build --quiet --wheel --python "$bin/python" --out-dir dist source
"$bin/uv" venv --quiet --python "$bin/python" env

install() {
    "$bin/uv" pip install --quiet --python env/bin/python --constraints "$checkout/constraints.txt" \
        --reinstall-package bmidas "$2"
    mkdir "$1"
    cp -R env/bin/bmidas env/lib/python*/site-packages/bmidas_* "$1"
}

install git "bmidas @ git+file://$checkout"
install wheel dist/*.whl
diff -r git wheel

env/bin/bmidas run --models agl-ss,rw --sweeps 600 --start 2025Q1 >run.log 2>&1 || { cat run.log; exit 1; }
test -s .bmidas/reports/quickstart-*.html
env/bin/bmidas export nowcasts | grep '^agl-ss,' >/dev/null
echo "The wheel and the git URL install the same files, which run."
