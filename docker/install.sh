#!/bin/sh
# Turn a bare Debian 13 into the image. Run as root, with the Dockerfile's environment.
set -eu
cd "$(dirname "$0")/.."
. scripts/system.sh

apt_install ca-certificates python3
# The compiler stays: users' own forms are compiled when they are first run.
require_packages python3
rm -rf /var/lib/apt/lists/* /var/cache/apt/archives/*.deb

python3 -m venv /opt/venv
/opt/venv/bin/pip install --no-cache-dir --constraint constraints.txt '.[fenics]'
rm -rf build ./*.egg-info

useradd --create-home --uid 1000 dem
install -d -o dem -g dem /data

/opt/venv/bin/dolfin-dem doctor
/opt/venv/bin/python docker/warm_up.py
# `docker run --user` may name anyone, who must be able to use the cache and add to it.
chmod -R a+rwX "$XDG_CACHE_HOME"
