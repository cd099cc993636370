#!/usr/bin/env bash
# Installs the S3 server that the tests use: MinIO from conda-forge, since Debian has none. It needs micromamba.
set -euo pipefail
folder=${FIRN_MINIO:-${TMPDIR:-/tmp}/firn-minio}
[[ -x $folder/bin/minio ]] ||
  micromamba create --quiet --yes --prefix "$folder" --override-channels --channel conda-forge minio-server
"$folder/bin/minio" --version
