# Runs a command, in new namespaces, with only loopback and with only the folder $1 writable.
set -e
ip link set lo up
mount --bind "$1" "$1"
mount -o remount,bind,ro /
cd "$PWD"
shift
# The scripts expect a plain user. Process 1 stays a shell, which reaps what they abandon.
unshare --map-user=1000 --map-group=1000 "$@"
