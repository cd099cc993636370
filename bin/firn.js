#!/bin/sh
":" /* # This file is a script both for sh and for Node, to which the first half is a comment.

# Finds the package behind the links that lead here. Trying npm's places first spares a process.
case $0 in /*) firn_link=$0 ;; *) firn_link=./$0 ;; esac
while :; do
  firn_folder=${firn_link%/*}
  for firn_package in "$firn_folder/.." "$firn_folder/../firn" "$firn_folder/../lib/node_modules/firn"; do
    [ "$firn_package/bin/firn.js" -ef "$0" ] && . "$firn_package/libexec/start.sh"
  done
  firn_link=$(PATH=/usr/bin:/bin:${PATH-} exec readlink "$firn_link") || break
  case $firn_link in /*) ;; *) firn_link=$firn_folder/$firn_link ;; esac
done
echo "error: '$0' is apart from the rest of Firn; link to bin/firn.js, and do not copy it" >&2
exit 127
*/

// CommonJS, by the package.json beside it: starting the ES module loader would cost every command 15 ms.
const [major, minor] = process.versions.node.split(".").map(Number);
if (major > 20 || (major === 20 && minor >= 3)) {
  require("../dist/cli.cjs");
} else {
  console.error("error: Firn needs Node 20.3 or later, and this is " + process.version);
  process.exit(1);
}
