#!/bin/bash
# install.sh DIR: puts the independent stacks there, for the tests to run.
#
#   DIR/venv/bin/python      has profinet-py, for controller.py
#   DIR/debug/echo-device    is built on the pnio crate
set -euo pipefail
here=$(dirname "$(realpath "$0")")
dir=${1:?usage: install.sh DIR}
if ! "$dir/venv/bin/python" -c 'import profinet' 2>/dev/null; then
  python3 -m venv --clear "$dir/venv"
  "$dir/venv/bin/pip" -q install profinet-py==0.6.6
fi
cargo build -q --locked --manifest-path "$here/device/Cargo.toml" --target-dir "$dir"
