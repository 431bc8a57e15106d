# What pip cannot supply: Python, a C compiler and gmsh's libraries. To be sourced.

fail() {
    printf '%s\n' "$@" >&2
    exit 1
}

# Install Debian packages, as root or through sudo. Fails where that is not possible.
apt_install() {
    command -v apt-get >/dev/null || return 1
    if [ "$(id -u)" = 0 ]; then
        as_root=
    elif command -v sudo >/dev/null && { [ -t 0 ] || sudo -n true 2>/dev/null; }; then
        as_root=sudo
    else
        return 1
    fi
    echo "Installing $*" >&2
    # One unreachable source fails the update, and need not stop the install.
    $as_root apt-get update -qq >&2 || true
    $as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "$@" >&2
}

# Print the path of the first Python 3.12 or newer.
find_python() {
    if [ -n "${PYTHON:-}" ]; then
        set -- "$PYTHON"
    else
        set -- python3.12 python3 python
        for minor in $(seq 13 30); do set -- "$@" "python3.$minor"; done
        set -- "$@" "${PYENV_ROOT:-${HOME:-}/.pyenv}"/versions/3.*/bin/python
    fi
    for candidate; do
        "$candidate" -c '
import os, sys
print(os.path.realpath(sys.executable)) if sys.version_info >= (3, 12) else sys.exit(1)
' 2>/dev/null && return
    done
    return 1
}

# The same, after installing the system's Python if that is new enough.
require_python() {
    find_python && return
    [ -z "${PYTHON:-}" ] || fail "PYTHON=$PYTHON is not Python 3.12 or newer."
    apt_install python3 && find_python && return
    fail "Python 3.12 or newer is needed. Debian 13 and Ubuntu 24.04 have it:" \
        "  sudo apt-get install python3" \
        "Elsewhere, get it with 'pyenv install 3.12' or conda, and pass PYTHON=/path/to/python."
}

# Print the Debian packages that the given Python still lacks.
missing_packages() {
    "$1" - <<'PYTHON'
import ctypes, importlib.util, os, shutil, sys, sysconfig

python = "python{}.{}".format(*sys.version_info)
compiler = (os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc").split()[0]
if not shutil.which(compiler):
    print("gcc libc6-dev")
if not os.path.exists(os.path.join(sysconfig.get_path("include"), "Python.h")):
    print(f"{python}-dev")
if sys.prefix == sys.base_prefix and not importlib.util.find_spec("ensurepip"):
    print(f"{python}-venv")
for library, package in {
    "libGLU.so.1": "libglu1-mesa",
    "libGL.so.1": "libgl1",
    "libOpenGL.so.0": "libopengl0",
    "libXcursor.so.1": "libxcursor1",
    "libXft.so.2": "libxft2",
    "libXinerama.so.1": "libxinerama1",
    "libgomp.so.1": "libgomp1",
}.items():
    try:
        ctypes.CDLL(library)
    except OSError:
        print(package)
PYTHON
}

require_packages() {
    set -- $(missing_packages "$1")
    [ $# = 0 ] || apt_install "$@" || fail \
        "System packages are missing. Install them, or your distribution's equivalents:" \
        "  sudo apt-get install $*"
}
