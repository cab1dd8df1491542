#!/usr/bin/env bash
# Installs HEAD from a wheel and from a git URL, and runs the demo and the review pages of each
# outside the checkout.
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
  env/bin/rimewatch ui site --port 0 >ui.log &
  until url=$(grep -om1 'http://[^ ]*[0-9]' ui.log); do kill -0 $!; sleep 1; done
  for page in "" queue months; do
    curl --fail --silent --show-error --location --noproxy '*' --output /dev/null "$url/sites/site/$page"
  done
  kill $!
  wait $! || true
  echo "${source%%[/+]*}: the review pages answer"
done
