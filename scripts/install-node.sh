#!/usr/bin/env bash
# Installs a major version of Node from conda-forge, and prints the folder of its programs. It needs micromamba.
set -euo pipefail
folder=${TMPDIR:-/tmp}/firn-node-$1
[[ -x $folder/bin/node ]] ||
  micromamba create --quiet --yes --prefix "$folder" --override-channels --channel conda-forge "nodejs=$1" >&2
echo "$folder/bin"
