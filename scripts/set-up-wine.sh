#!/usr/bin/env bash
# Prepares what test/cli/windows.test.ts needs: a Wine prefix, and conda-forge's Windows build of Node.js.
# It needs wine and micromamba.
set -euo pipefail
home=${XDG_CACHE_HOME:-$HOME/.cache}/ouichefs-wine
[ ! -e "$home/ready" ] || exit 0
rm -rf "$home"
mkdir -p "$home"
micromamba create --yes --quiet --prefix "$home/node" --channel conda-forge --platform win-64 --no-deps nodejs=20
export WINEPREFIX=$home/prefix WINEDEBUG=-all
wineboot --init
# Node.js refuses to start on the version that Wine reports by default.
wine winecfg -v win10
touch "$home/ready"
