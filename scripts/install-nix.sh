#!/usr/bin/env bash
# Installs the Nix that the tests, the conformance run and the benchmarks compare Firn with: the one in Debian's
# unstable suite. It goes into a folder with the libraries of that suite, so the system's packages stay as they are.
# It needs Debian with its package lists (apt-get update) and patchelf, but no root.
set -euo pipefail
folder=${FIRN_ORACLE:-${TMPDIR:-/tmp}/nix-current}
"$folder/bin/nix" --version 2>/dev/null && exit

apt_state=$(mktemp -d)
trap 'rm -rf "$apt_state"' EXIT
# Under root, apt downloads as a user of its own.
chmod 755 "$apt_state"
mkdir -p "$apt_state"/{lists,archives}/partial "$folder"/{bin,root}
touch "$apt_state/status"

# shellcheck disable=SC2016 # The format is apt's.
mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
keyring=/usr/share/keyrings/debian-archive-keyring.gpg
echo "deb [signed-by=$keyring] ${mirror:?no mirror of Debian is known; run apt-get update} sid main" >"$apt_state/sources.list"

# This apt believes that nothing is installed, so it downloads all that Nix depends on.
unstable_apt() {
  apt-get -qq \
    -o Dir::Etc::sourcelist="$apt_state/sources.list" -o Dir::Etc::sourceparts=- \
    -o Dir::State::lists="$apt_state/lists" -o Dir::State::status="$apt_state/status" \
    -o Dir::Cache="$apt_state" "$@"
}
unstable_apt update
unstable_apt install --yes --download-only --no-install-recommends nix-bin >/dev/null
for package in "$apt_state"/archives/*.deb; do dpkg-deb --extract "$package" "$folder/root"; done

for link in "$folder"/root/usr/bin/nix-*; do ln -sfn nix "$folder/bin/${link##*/}"; done
# The program comes last, so that an installation that was cut short is repeated. It gets an RPATH, since a
# RUNPATH would not serve the libraries' own dependencies, and builders would inherit LD_LIBRARY_PATH.
libraries=$folder/root/usr/lib/$(uname -m)-linux-gnu
patchelf --set-interpreter "$libraries"/ld-linux-* --force-rpath --set-rpath "$libraries:$folder/root/usr/lib" \
  --output "$folder/bin/nix" "$folder/root/usr/bin/nix"
chmod +x "$folder/bin/nix"
"$folder/bin/nix" --version
