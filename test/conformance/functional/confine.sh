# Runs a command, in new namespaces, with only loopback and with only the folder $1 writable.
set -e
ip link set lo up

# Some scripts expect a /nix/store, if only an empty one. So the root is a new one, with the host's other folders.
root=$1/root
mkdir "$root"
mount -t tmpfs none "$root"
mount --make-unbindable "$root"
mkdir -p "$root/nix/store"
for entry in /*; do
  if [ -L "$entry" ]; then
    cp -P "$entry" "$root"
  elif [ -d "$entry" ] && [ "$entry" != /nix ]; then
    mkdir "$root$entry"
    mount --rbind "$entry" "$root$entry"
    case $entry in /dev | /proc | /sys) ;; *) mount -o remount,bind,ro "$root$entry" ;; esac
  fi
done
mount --bind "$1" "$root$1"
mount --make-private "$root"
mount -o remount,bind,ro "$root"
folder=$PWD
cd "$root"
pivot_root . .
umount -l .
cd "$folder"
shift
# The scripts expect a plain user. Process 1 stays a shell, which reaps what they abandon.
unshare --map-user=1000 --map-group=1000 "$@"
