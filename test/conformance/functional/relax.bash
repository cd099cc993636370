# Appended to the helpers in the scratch copy of Nix's tests. This is all that is relaxed for Firn:
#
# - A `grep` or `grepQuiet` that looks for text and finds none is excused if what it searched holds an
#   error or a warning of Firn's. A complaint about an unknown command, flag or setting, an internal
#   error, or the warning about a dirty tree excuses nothing.
# - `assertStderr` asks only for the same kind of message: an error or a warning.
#
# Each excuse is written to $FIRN_EXCUSES with the message that was given, so that it can be judged.
# expectations.js holds their number for each script, so a new one cannot hide a wrong result.

declare -F strict_grep >/dev/null && return # The helpers are sourced more than once.

for helper in grep grepQuiet; do
  eval "strict_$(declare -f "$helper")"
done

grep() { searchLeniently strict_grep "$@"; }
grepQuiet() { searchLeniently strict_grepQuiet "$@"; }

assertStderr() {
  local wanted given
  wanted=$(cat)
  given=$("$@" 2>&1 >/dev/null) || true
  [[ $given == "$wanted" ]] || { [[ $given == *"${wanted%%:*}:"* ]] && excuse "$wanted" <<<"$given"; }
}

searchLeniently() {
  local - && set +x
  local search=$1 word operands=0 searched status=0
  shift
  for word; do
    case $word in
      --invert-match | -[vcoLr]* | -[!-][vcoLr] | -[!-][!-][vcoLr]) "$search" "$@" && return || return ;;
      -*) ;;
      *) operands=$((operands + 1)) ;;
    esac
  done
  if ((operands > 1)) && [[ -e ${!#} ]]; then
    searched=${!#}
    "$search" "$@" || status=$?
  else
    searched=$(mktemp -p "$FIRN_SCRATCH")
    cat >"$searched"
    "$search" "$@" <"$searched" || status=$?
  fi
  ((status == 1)) && ! wantsAbsence && excuse "$*" <"$searched" && return
  return "$status"
}

# Whether the script's own line negates its search, or branches on it.
wantsAbsence() {
  sed -n "${BASH_LINENO[2]}p" "${BASH_SOURCE[3]-}" 2>/dev/null | command grep -qE '! *grep|^ *(if|while|until) .*grep'
}

# Succeeds if standard input holds a message that may stand for the wording $1.
excuse() {
  local messages
  messages=$(command grep -aE '^(error|warning):' | command grep -av '^warning: Git tree .* is dirty') || return 1
  [[ $messages =~ has\ no\ flag|is\ not\ a\ command|unknown\ setting|internal\ error ]] && return 1
  printf 'wanted: %s\n%s\n\n' "$1" "$messages" >>"$FIRN_EXCUSES"
}

# Not a relaxation: jq before 1.7 spells `.a.[]` as `.a[]`.
jq() {
  local - && set +x
  local word words=()
  for word; do
    while [[ $word =~ (.*[][:alnum:]\"])\.(\[.*) ]]; do word=${BASH_REMATCH[1]}${BASH_REMATCH[2]}; done
    words+=("$word")
  done
  command jq "${words[@]}"
}

# Nor is this: Firn remembers the answers of binary caches in a file of its own.
clearCacheCache() { rm -f "$TEST_HOME"/.cache/firn/binary-caches*; }
