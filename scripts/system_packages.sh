#!/bin/sh
# Installs what spicefit needs from the system: Python's venv, a linker for OpenVAF, and an ngspice and
# libngspice that load Verilog-A. With the argument "browser", Chromium for the tests instead.
# It changes nothing where all is there.
set -eu

python=${PYTHON:-python3}

# Debian 12's ngspice is built without OSDI, and older OSDI builds cannot load current OpenVAF output.
# This asks whether the command exists at all; `spicefit doctor` then proves it with a real model.
loads_verilog_a() {
    command -v ngspice >/dev/null || return 1
    ! printf '*\n.control\nosdi\nquit\n.endc\n.end\n' | ngspice -b -n 2>&1 | grep -q 'no such command'
}

has_library() {
    "$python" -c 'import ctypes, os, sys
ctypes.CDLL(os.environ.get("SPICEFIT_LIBNGSPICE") or
            ("libngspice.0.dylib" if sys.platform == "darwin" else "libngspice.so.0"))' 2>/dev/null
}

packages=
spice=
if [ "${1:-}" = browser ]; then
    command -v chromium >/dev/null || packages=chromium
else
    "$python" -c 'import ensurepip' 2>/dev/null || packages="python3 python3-venv"
    command -v ld >/dev/null || packages="$packages binutils"
    loads_verilog_a && has_library || spice="ngspice libngspice0"
fi
[ -n "$packages$spice" ] || exit 0

ID= VERSION_CODENAME=
[ ! -r /etc/os-release ] || . /etc/os-release
if [ "$ID" != debian ]; then
    echo "This is not Debian, so nothing is installed. Install these, then run make again:" $packages $spice >&2
    echo "Python must be 3.11 or newer. ngspice must be 44 or newer, with OSDI and its shared library." >&2
    [ "${1:-}" = browser ] && exit 0  # the browser tests skip without it
    exit 3
fi

sudo=
if [ "$(id -u)" != 0 ]; then
    command -v sudo >/dev/null || { echo "Run $0 once as root, to install:" $packages $spice >&2; exit 3; }
    sudo=sudo
fi
apt_install() {
    echo "Installing with apt:" "$@"
    $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >/dev/null
}
# A source of someone else's that is out of reach must not stop this; a missing package shows below.
refresh() { $sudo apt-get update -qq || true; }

refresh
[ -z "$packages" ] || apt_install $packages
if [ -n "$spice" ] && [ "$VERSION_CODENAME" = bookworm ]; then
    if ! apt-cache policy | grep -q 'n=bookworm-backports'; then
        mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Codename: bookworm' | head -n 1)
        list=/etc/apt/sources.list.d/spicefit-backports.list
        echo "Debian 12's own ngspice cannot load Verilog-A. Adding bookworm-backports in $list"
        echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror bookworm-backports main" |
            $sudo tee "$list" >/dev/null
        refresh
    fi
    apt_install -t bookworm-backports $spice
elif [ -n "$spice" ]; then
    apt_install $spice
fi
