# Sourced by the other scripts. Installs ngspice and a virtual environment in .venv where they are
# missing, and puts the environment on PATH. EXTRAS names the optional packages, such as [dev].
# shellcheck shell=bash

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=$root/.venv

fail() {
    echo "error: $*" >&2
    exit 2
}

as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

apt_install() {
    as_root apt-get update -qq || true # one broken source must not stop the rest
    # A fresh machine is often still updating itself, and holds the lock.
    as_root env DEBIAN_FRONTEND=noninteractive apt-get -o DPkg::Lock::Timeout=300 \
        install -qq -y --no-install-recommends "$@"
}

find_python() {
    local name
    for name in ${PYTHON:-python3 python3.13 python3.12 python3.11 python}; do
        "$name" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null &&
            echo "$name" && return
    done
    return 1
}

make_environment() {
    local python
    if ! python=$(find_python) || ! "$python" -c 'import ensurepip' 2>/dev/null; then
        if command -v apt-get >/dev/null; then apt_install python3 python3-venv; fi
        python=$(find_python) || fail "Python 3.11 or later is needed. Install it, or set PYTHON."
    fi
    "$python" -m venv --clear "$venv" || fail "$python cannot make a virtual environment."
}

install_packages() {
    # The stamp is written last, so an install that was cut short is done again.
    local stamp=$venv/installed${EXTRAS:-} wanted
    wanted="$root $(cksum <"$root/pyproject.toml")"
    "$venv/bin/python" -c 'import pip' 2>/dev/null || make_environment
    [ "$(cat "$stamp" 2>/dev/null)" = "$wanted" ] && return
    echo "Installing the Python packages into $venv"
    (cd "$root" && "$venv/bin/python" -m pip install --quiet --editable ".${EXTRAS:-}") ||
        fail "pip could not install the packages. Check the network, then run this again."
    echo "$wanted" >"$stamp"
}

has_ngspice() {
    command -v ngspice >/dev/null &&
        (cd "$root" && "$venv/bin/python" -c \
            'from flow.simulation.ngspice import simulator; simulator()' 2>/dev/null)
}

install_ngspice() {
    has_ngspice && return
    echo "Installing ngspice"
    if command -v apt-get >/dev/null; then
        apt_install ngspice libngspice0
    elif command -v dnf >/dev/null; then
        as_root dnf install -q -y ngspice libngspice
    elif command -v pacman >/dev/null; then
        as_root pacman -S --needed --noconfirm ngspice
    elif command -v brew >/dev/null; then
        brew install ngspice libngspice
    fi || true
    has_ngspice || fail "install ngspice and its shared library, then run this again."
}

(
    # Two scripts started at once take turns.
    if command -v flock >/dev/null; then exec 9<"$root/pyproject.toml" && flock 9; fi
    install_packages
    install_ngspice
) >&2
export PATH=$venv/bin:$PATH
