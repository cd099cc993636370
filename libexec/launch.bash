# Runs its arguments as a command that sees a private store at the place that its paths name.
#
# src/store/rootless/launch.ts puts these variables in front: firn_logical and firn_physical (the store),
# firn_skeleton (a folder for mount points), and firn_TOOL for each program used here.
#
# Each step replaces the last with exec, so the command keeps the caller's process id, and with it
# signals and the exit code. Starting a process is nearly all of the cost, so the steps are few.

# sh starts faster than bash, but drops variables whose names are not words. bash drops only PS1.
firn_shell=("$firn_sh")
mapfile -d '' firn_variables </proc/$$/environ
for firn_variable in "${firn_variables[@]}"; do
  case ${firn_variable%%=*} in
    PS1) export "$firn_variable" ;;
    [0-9]* | *[!A-Za-z0-9_]*) firn_shell=("$firn_bash" -p) ;;
  esac
done

[[ $firn_logical -ef $firn_physical ]] && exec "$@"

firn_table_row() {
  local fields=("${@//\\/\\134}")
  fields=("${fields[@]// /\\040}")
  fields=("${fields[@]//$'\t'/\\011}")
  printf '%s %s none %s\n' "${fields[@]//$'\n'/\\012}"
}

# A user cannot create the store's mount point. So the deepest folder above it that exists, normally
# the root, is rebuilt on a skeleton that has a mount point for each entry, and one for the store.
# The table's first line says what it was made for, so that it is made again when that changes.
firn_make_skeleton() {
  shopt -s dotglob nullglob
  local entries=("$firn_base"/*) table=$firn_skeleton.fstab
  local store=$firn_skeleton${firn_logical#"$firn_base"} entry point folders=() made wanted
  printf -v wanted '#%q' "$firn_logical" "$firn_physical" "$firn_skeleton" "${entries[@]}"
  [[ -f $table && -d $store ]] && IFS= read -r made <"$table" && [[ $made == "$wanted" ]] && return
  local mask=$(umask)
  umask 022
  "$firn_mkdir" -p "$store" || return
  # Or else a Nix started inside could make an empty /nix/var, and would take every path for garbage.
  [[ ${store%/*} == "$firn_skeleton" ]] || "$firn_chmod" a-w "${store%/*}"
  {
    printf '%s\n' "$wanted"
    firn_table_row "$firn_skeleton" "$firn_skeleton" bind,unbindable
    for entry in "${entries[@]}"; do
      point=$firn_skeleton/${entry##*/}
      if [[ -L $entry ]]; then
        "$firn_cp" -PfT "$entry" "$point" 2>/dev/null
      elif [[ $entry != /.firn-host ]]; then
        if [[ -d $entry ]]; then folders+=("$point"); else : >>"$point"; fi
        firn_table_row "$entry" "$point" rbind
      fi
    done
    firn_table_row "$firn_physical" "$store" rbind
  } >"$table.$$" && "$firn_mkdir" -p "$firn_skeleton/.firn-host" "${folders[@]}" && "$firn_mv" -f "$table.$$" "$table" &&
    umask "$mask"
}

firn_base=$firn_logical
while [[ $firn_base && ! -d $firn_base ]]; do firn_base=${firn_base%/*}; done
[[ $firn_base == "$firn_logical" ]] || firn_make_skeleton || exit 126

# Mounting takes a namespace in which the user is root. A second one gives the user's own id back.
firn_enter=(--map-root-user) firn_leave=(--map-user="$EUID" --map-group="${GROUPS[0]}")
if [[ $EUID == 0 ]] && "$firn_unshare" --mount "$firn_sh" -c : 2>/dev/null; then firn_enter=() firn_leave=(); fi

# With chroot in place of pivot_root, the command could make no namespaces of its own.
exec "$firn_unshare" "${firn_enter[@]}" --mount --propagation slave "${firn_shell[@]}" -c '
  firn_mount=$1 firn_pivot_root=$2 firn_unshare=$3
  firn_logical=$4 firn_physical=$5 firn_skeleton=$6 firn_base=$7 firn_cwd=$8
  shift 8
  if [ "$firn_base" = "$firn_logical" ]; then
    LC_ALL=C "$firn_mount" -n --rbind "$firn_physical" "$firn_logical"
  else
    LC_ALL=C "$firn_mount" -n -c -a -T "$firn_skeleton.fstab" 2>/dev/null
    if [ "$firn_base" ]; then
      LC_ALL=C "$firn_mount" -n --move "$firn_skeleton" "$firn_base"
    else
      LC_ALL=C "$firn_pivot_root" "$firn_skeleton" "$firn_skeleton/.firn-host"
    fi
  fi
  if ! [ "$firn_logical" -ef "$firn_physical" ]; then
    printf "firn: cannot mount %s on %s\n" "$firn_physical" "$firn_logical" >&2
    exit 126
  fi
  [ -x "$firn_cwd" ] && set -- --wd "$firn_cwd" "$@"
  exec "$firn_unshare" "$@"
' firn "$firn_mount" "$firn_pivot_root" "$firn_unshare" \
  "$firn_logical" "$firn_physical" "$firn_skeleton" "$firn_base" "$PWD" "${firn_leave[@]}" -- "$@"
