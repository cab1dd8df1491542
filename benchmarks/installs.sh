#!/usr/bin/env bash
# Installs HEAD from a wheel and from a git URL, and times the demo of each outside the checkout.
set -euo pipefail
repo=$(git rev-parse --show-toplevel)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
git clone --quiet "$repo" clone
"$repo/.venv/bin/uv" build --quiet --wheel --out-dir dist clone
for source in dist/*.whl "git+file://$repo"; do
  rm -rf env site
  python3 -m venv env
  "$repo/.venv/bin/uv" pip install --quiet --python env/bin/python --compile-bytecode "$source"
  began=$SECONDS
  env/bin/rimewatch demo site | grep Farm
  echo "${source%%[/+]*}: demo in $((SECONDS - began)) s"
done
