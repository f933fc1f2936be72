#!/bin/bash
# install.sh DIR: makes a Python there that has pymodbus, for modbus_peer.py.
set -euo pipefail
dir=${1:?usage: install.sh DIR}
if ! "$dir/bin/python" -c 'import pymodbus' 2>/dev/null; then
  python3 -m venv --clear "$dir"
  "$dir/bin/pip" -q install pymodbus==3.16.3
fi
