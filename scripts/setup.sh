#!/bin/sh
# Build .venv with everything the demos and tests need. Does nothing if it is up to date.
set -eu
cd "$(dirname "$0")/.."
. scripts/system.sh

[ "$(uname -sm)" = "Linux x86_64" ] ||
    fail "The DOLFINx wheel is for Linux x86_64 only. docs/install.md has the other routes."

if .venv/bin/python -c '' 2>/dev/null; then
    (PYTHON=.venv/bin/python && find_python >/dev/null) ||
        fail ".venv has a Python older than 3.12. Remove that folder and run this again."
    require_packages .venv/bin/python
else
    python=$(require_python)
    require_packages "$python"
    "$python" -m venv --clear .venv
fi

# The folder counts too: after a move, the editable install points to the old place.
wanted=$({ pwd -P && cat pyproject.toml constraints.txt; } | cksum)
if [ "$(cat .venv/installed 2>/dev/null)" != "$wanted" ]; then
    .venv/bin/python -m pip --version >/dev/null 2>&1 || .venv/bin/python -m ensurepip
    .venv/bin/python -m pip install --constraint constraints.txt --editable '.[fenics,dev]'
    # An editable install has no bytecode, and some shells forbid Python to write any.
    .venv/bin/python -m compileall -q dolfin_dem
    echo "$wanted" >.venv/installed
fi
