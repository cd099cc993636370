# Starts Firn on a Node that fits, and notes what Node or this shell would change of the process.
# src/cli/dispatch/inherited.ts reads the notes, which are the variables FIRN_INHERITED_*.
#
# bin/firn.js sources this with firn_package set. It must suit dash, BusyBox and macOS's bash 3.2.
# Every command pays for it, so it starts only one other program.

set +aeu
firn_oldest_node=20.3

# Node raises the limit on open files. A shell drops variables whose names are not words, and sets some
# of its own, but Linux keeps the originals.
firn_note_limit_and_environment() {
  if [ -r /proc/self/environ ]; then
    { firn_both=$(ulimit -S -n && PATH=/usr/bin:/bin exec base64); } </proc/self/environ 2>/dev/null
    export FIRN_INHERITED_OPEN_FILES="${firn_both%%[!0-9]*}"
    # A longer variable would keep Node from starting.
    [ ${#firn_both} -gt 131000 ] || export FIRN_INHERITED_ENVIRON="${firn_both#"$FIRN_INHERITED_OPEN_FILES"}"
  else
    export FIRN_INHERITED_OPEN_FILES="$(ulimit -S -n)"
  fi
}

# Node resets every signal. A shell cannot trap one that was ignored when it started, which tells them apart.
firn_note_ignored_signals() {
  export FIRN_INHERITED_IGNORED=
  for firn_signal in HUP INT QUIT USR1 USR2 PIPE ALRM TERM TSTP TTIN TTOU XCPU XFSZ VTALRM PROF; do
    firn_ignored=" SIG$firn_signal"
    trap firn_ignored= $firn_signal
    kill -s $firn_signal $$
    # Ignoring it for a moment discards it, should it be blocked and still pending.
    trap '' $firn_signal
    trap - $firn_signal
    FIRN_INHERITED_IGNORED=$FIRN_INHERITED_IGNORED$firn_ignored
  done
}

# Takes variables out of Node's sight.
firn_hide() {
  for firn_name; do
    eval "[ -z \"\${$firn_name+set}\" ] || export FIRN_INHERITED_VARIABLE_$firn_name=\"\$$firn_name\""
    unset "$firn_name"
  done
}

# Whether the record names a Node that is as it was. Its lines are the LD_LIBRARY_PATH that this Node
# needs, its file, and its shared libraries. Its time of change is that of the Node.
firn_recall_node() {
  [ -f "$firn_record" ] && [ -O "$firn_record" ] && [ -r "$firn_record" ] || return
  {
    IFS= read -r firn_library_path && IFS= read -r firn_node || return
    while IFS= read -r firn_library; do [ -e "$firn_library" ] || return; done
  } <"$firn_record"
  [ -x "$firn_node" ] && ! [ "$firn_node" -nt "$firn_record" ] && ! [ "$firn_node" -ot "$firn_record" ]
}

firn_note_limit_and_environment
firn_note_ignored_signals

firn_hide NODE_OPTIONS NODE_PATH NODE_ENV NODE_DEBUG NODE_DEBUG_NATIVE NODE_ICU_DATA NODE_V8_COVERAGE \
  NODE_COMPILE_CACHE NODE_PRESERVE_SYMLINKS NODE_PRESERVE_SYMLINKS_MAIN NODE_PENDING_DEPRECATION \
  NODE_REDIRECT_WARNINGS NODE_CHANNEL_FD NODE_UNIQUE_ID NODE_TLS_REJECT_UNAUTHORIZED NODE_USE_ENV_PROXY \
  NODE_USE_SYSTEM_CA NODE_EXTRA_CA_CERTS OPENSSL_CONF UV_THREADPOOL_SIZE UV_USE_IO_URING \
  WATCH_REPORT_DEPENDENCIES

case $XDG_CACHE_HOME in /*) firn_cache=$XDG_CACHE_HOME ;; *) firn_cache=$HOME/.cache ;; esac
firn_record=$firn_cache/firn/node-${firn_oldest_node%.*}
firn_node=${FIRN_NODE:-$firn_package/libexec/node}
firn_library_path=$LD_LIBRARY_PATH
[ -f "$firn_node" ] && [ -x "$firn_node" ] || firn_recall_node || . "$firn_package/libexec/find-node.sh"

# A dev shell's libraries may not suit this Node. What is preloaded, as by fakeroot, may need them.
if [ -z "$LD_PRELOAD" ]; then
  firn_hide LD_LIBRARY_PATH
  [ -z "$firn_library_path" ] || export LD_LIBRARY_PATH="$firn_library_path"
fi

# Without the dashes, Node would take an --env-file among the arguments for its own.
exec "$firn_node" -- "$0" "$@"
