# Finds a Node that fits, sets firn_node and firn_library_path, and writes the record. start.sh sources this.

# A `node` that is itself a call of Firn would otherwise be tried without end.
[ -z "$FIRN_FINDING_NODE" ] || exit 127

# Lists the files that may be a Node, best first.
firn_candidates() {
  printf '%s\n' "${0%/*}/node"
  firn_later=
  set -f
  IFS=:
  for firn_folder in $PATH; do
    case $firn_folder in
      # What a profile, a shell or a project has put on PATH is soon gone again.
      /*/store/* | /*/firn/profile* | /*/node_modules/*) firn_later=$firn_later:$firn_folder/node ;;
      /*) printf '%s\n' "$firn_folder/node" ;;
    esac
  done
  set +f
  firn_data=${XDG_DATA_HOME:-$HOME/.local/share}
  printf '%s\n' /usr/local/bin/node /usr/bin/node /opt/homebrew/bin/node \
    "${NVM_DIR:-$HOME/.nvm}"/versions/node/*/bin/node \
    "${FNM_DIR:-$firn_data/fnm}"/node-versions/*/installation/bin/node \
    "${VOLTA_HOME:-$HOME/.volta}"/tools/image/node/*/bin/node \
    "${ASDF_DATA_DIR:-$HOME/.asdf}"/installs/nodejs/*/bin/node \
    "${MISE_DATA_DIR:-$firn_data/mise}"/installs/node/*/bin/node
  set -f
  printf '%s\n' $firn_later
}

# Asks the program $1 for its real file and its libraries, with $2 for LD_LIBRARY_PATH. Behind a version
# manager's shim, that is the Node which it starts outside any project.
firn_try() {
  firn_library_path=$2
  firn_files=$(
    exec <"$firn_package/libexec/describe-node.cjs" || exit
    case $1 in /*) cd / ;; esac
    FIRN_FINDING_NODE=1 LD_LIBRARY_PATH=$2 exec "$1" - "$firn_oldest_node" 2>/dev/null
  ) || return
  firn_node=${firn_files%%"
"*}
  [ -f "$firn_node" ] && [ -x "$firn_node" ]
}

firn_find() {
  firn_rest=$(firn_candidates)"
"
  while [ -n "$firn_rest" ]; do
    firn_candidate=${firn_rest%%"
"*}
    firn_rest=${firn_rest#*"
"}
    [ -x "$firn_candidate" ] || continue
    firn_try "$firn_candidate" "" && return
    [ -n "$LD_LIBRARY_PATH" ] && firn_try "$firn_candidate" "$LD_LIBRARY_PATH" && return
  done
  return 1
}

# Under sudo, HOME may be another user's, who could then no longer write to the cache.
firn_remember() (
  PATH=/usr/bin:/bin:$PATH
  umask go-w
  [ -O "$firn_cache" ] || [ -O "${firn_cache%/*}" ] || exit
  mkdir -p "${firn_record%/*}" &&
    printf '%s\n' "$firn_library_path" "$firn_files" >"$firn_record.$$" &&
    touch -r "$firn_node" "$firn_record.$$" &&
    mv -f "$firn_record.$$" "$firn_record" || rm -f "$firn_record.$$"
)

if ! firn_find 2>/dev/null; then
  echo "error: Firn needs Node $firn_oldest_node or later, and finds none that works; install one, or name it in FIRN_NODE" >&2
  exit 127
fi
firn_remember 2>/dev/null
