# For bash 3.2 and zsh: puts a project's tools and variables in place on entering its folder, and takes them
# away on leaving. It obeys only what 'firn sync' wrote below $__firn_state.
# What must be undone is in exported _FIRN_ variables, so a shell that is started in a project can leave it too.

# Finds the real path of the working folder. Asking pwd takes a subshell, and with it half the time of a cd.
__firn_find_pwd() {
  local __firn_part=${PWD-}
  while [[ $__firn_part == /?* && ! -L $__firn_part ]]; do __firn_part=${__firn_part%/*}; done
  __firn_pwd=${PWD-}
  [[ -z $__firn_part && $__firn_pwd -ef . ]] && return 0
  # The dot keeps a newline at the end of a folder's name.
  __firn_pwd=$(builtin pwd -P 2>/dev/null && echo .) || __firn_pwd=
  __firn_pwd=${__firn_pwd%?.}
}

# Whether the project's file $1 is the same as its copy in the state folder $2.
__firn_is_unchanged() {
  { [[ -f $__firn_folder/$1 && $(<"$__firn_folder/$1") == "$(<"$2/synced/$1")" ]]; } 2>/dev/null
}

# The file's first record is "PROJECT/FOLDER/STAMP". FOLDER tells the trusted folder from a later one at its path.
# Asking for it starts a program, so that is done only on entering with another firn.json than was synced.
__firn_is_trusted() {
  local __firn_header __firn_identity
  IFS= builtin read -r -d '' __firn_header || return 1
  [[ $__firn_header != "${__firn_loaded-}" ]] || return 0
  __firn_is_unchanged firn.json "$__firn_state/projects/${__firn_header%%/*}" && return 0
  __firn_identity=$({ /usr/bin/stat -c %i-%.9W "$__firn_folder/" || /usr/bin/stat -f %i-%FB "$__firn_folder/"; } 2>/dev/null) &&
    [[ $__firn_header == */"$__firn_identity"/* ]]
}

# Finds the nearest trusted project, and any nearer one that is not trusted.
__firn_find() {
  [[ ${__firn_pwd-} -ef . ]] || __firn_find_pwd
  __firn_folder=${__firn_pwd%/} __firn_untrusted=
  while true; do
    if [[ -f $__firn_folder/firn.json ]]; then
      __firn_file=${__firn_state-}/trusted-v1$__firn_folder/firn.environment
      [[ -r $__firn_file ]] && __firn_is_trusted <"$__firn_file" && return 0
      __firn_untrusted=${__firn_untrusted:-$__firn_folder/}
    fi
    [[ $__firn_folder == */* ]] || return 1
    __firn_folder=${__firn_folder%/*}
  done
}

# Takes the entry $2 out of the search path named $1, and puts the entry $3 first.
__firn_replace_entry() {
  local __firn_list __firn_old=":$2:"
  eval "__firn_list=:\${$1-}:"
  [[ $__firn_list != :: ]] || return 0
  [[ -z $2 ]] || __firn_list=${__firn_list//"$__firn_old"/:}
  __firn_list=${3:+:$3}$__firn_list
  __firn_list=${__firn_list#:}
  eval "$1=\${__firn_list%:}"
}

# Makes the profile $1, or none, the one that is first on the search paths.
__firn_use_profile() {
  local __firn_pair __firn_below
  for __firn_pair in PATH=bin MANPATH=share/man XDG_DATA_DIRS=share; do
    __firn_below=${__firn_pair#*=}
    __firn_replace_entry "${__firn_pair%=*}" "${_FIRN_PROFILE:+$_FIRN_PROFILE/$__firn_below}" "${1:+$1/$__firn_below}"
  done
  if [[ -n $1 ]]; then export _FIRN_PROFILE="$1"; else unset _FIRN_PROFILE; fi
}

# Tells whether the variable $1 is "unset", "plain", "exported", or "special" and so more to the shell than text.
__firn_classify() {
  __firn_kind=unset
  if [[ -n ${ZSH_VERSION-} ]]; then
    case $1:${(Pt)1} in
      *:) ;;
      LANG:* | LC_*:* | TERM*:scalar*) [[ -z ${(P)1+set} ]] || __firn_kind=exported ;;
      *:scalar) __firn_kind=plain ;;
      *:scalar-export) __firn_kind=exported ;;
      *) __firn_kind=special ;;
    esac
  elif [[ -n ${!1+set} ]]; then
    # An older bash cannot tell without starting a process.
    __firn_kind=x
    [[ ${BASH_VERSINFO[0]} -lt 5 ]] || __firn_kind=${!1@a}
    case $__firn_kind in
      "") __firn_kind=plain ;;
      x) __firn_kind=exported ;;
      *) __firn_kind=special ;;
    esac
  fi
}

# Moves the variable $1 to the name $2, whether it is exported, plain or not set at all.
__firn_move() {
  __firn_classify "$1"
  unset -v "$2"
  [[ $__firn_kind == unset ]] || eval "$2=\$$1"
  [[ $__firn_kind != exported ]] || export "$2"
  unset -v "$1"
}

__firn_restore_variables() {
  local __firn_name __firn_rest=${_FIRN_VARIABLES-}
  while [[ $__firn_rest == *:* ]]; do
    __firn_name=${__firn_rest%%:*} __firn_rest=${__firn_rest#*:}
    [[ $__firn_name == *[^A-Za-z0-9_]* ]] || __firn_move "_FIRN_SAVED_$__firn_name" "$__firn_name"
  done
  unset _FIRN_VARIABLES
  __firn_skipped=
}

# Reads NAME=VALUE records, each ended by a zero byte.
__firn_set_variables() {
  local __firn_record __firn_name
  while IFS= builtin read -r -d '' __firn_record; do
    __firn_name=${__firn_record%%=*}
    __firn_classify "$__firn_name"
    if [[ $__firn_kind == special ]]; then
      __firn_skipped="$__firn_skipped $__firn_name"
    else
      __firn_move "$__firn_name" "_FIRN_SAVED_$__firn_name"
      export "$__firn_record" _FIRN_VARIABLES="${_FIRN_VARIABLES-}$__firn_name:"
    fi
  done
}

# Each sync writes another stamp in the first record.
__firn_load() {
  local __firn_header __firn_profile
  IFS= builtin read -r -d '' __firn_header || __firn_header=
  [[ $__firn_header != "${__firn_loaded-?}" ]] || return 0
  __firn_loaded=$__firn_header
  __firn_profile=${__firn_header:+$__firn_state/projects/${__firn_header%%/*}/profile}
  __firn_restore_variables
  [[ $__firn_profile == "${_FIRN_PROFILE-}" ]] || __firn_use_profile "$__firn_profile"
  __firn_set_variables
  builtin hash -r 2>/dev/null || true
}

__firn_update() {
  [[ -z ${ZSH_VERSION-} ]] || emulate -L zsh
  if __firn_find; then __firn_load <"$__firn_file"; else __firn_load </dev/null; fi
}

# Start-up files put their own folders first on PATH. Only the packages of 'firn shell' may stay ahead of a project.
__firn_move_ahead() {
  [[ -z ${_FIRN_PROFILE-} || ${PATH%%"$_FIRN_PROFILE"*} == */store/* ]] || __firn_use_profile "$_FIRN_PROFILE"
}

# Compares the two files with their copies, unless nothing in the folder has been touched since the last time.
__firn_is_synced() {
  local __firn_checked=${_FIRN_PROFILE%/*}/synced/checked
  [[ $__firn_checked -nt $__firn_folder/. && $__firn_checked -nt $__firn_folder/firn.json &&
    $__firn_checked -nt $__firn_folder/firn.lock ]] && return 0
  __firn_is_unchanged firn.json "${_FIRN_PROFILE%/*}" && __firn_is_unchanged firn.lock "${_FIRN_PROFILE%/*}" || return 1
  true 2>/dev/null >|"$__firn_checked" || true
}

__firn_has_said() {
  [[ ${__firn_said-} == *"<$1>"* ]]
}

# Says $2 once for the occasion $1.
__firn_say() {
  __firn_has_said "$1" && return 0
  __firn_said="${__firn_said-}<$1>"
  printf 'firn: %s\n' "$2" >&2
}

__firn_report() {
  if [[ -n $__firn_untrusted ]]; then
    __firn_say "$__firn_untrusted" "this project's tools are not set up; if you trust it, run 'firn sync'"
  elif [[ -z $__firn_loaded ]] || __firn_has_said "$__firn_loaded"; then
    return 0
  elif [[ ! -e $_FIRN_PROFILE ]]; then
    __firn_say "$__firn_loaded" "this project's tools are gone from the store; run 'firn sync'"
  elif ! __firn_is_synced; then
    __firn_say "$__firn_loaded" "firn.json or firn.lock has changed since the last sync; run 'firn sync'"
  elif [[ -n $__firn_skipped ]]; then
    __firn_say "$__firn_skipped" "only 'firn exec' can set what this shell keeps for itself:$__firn_skipped"
  fi
}

__firn_prompt() {
  local __firn_status=$?
  [[ -z ${ZSH_VERSION-} ]] || { emulate -L zsh; __firn_status=0; }
  __firn_update
  [[ -n $__firn_has_prompted ]] || __firn_move_ahead
  __firn_has_prompted=yes
  __firn_report
  return $__firn_status
}

# bash has no hook on cd, and the prompt comes too late for 'cd .. && node -v'. The user's own function stays in use.
__firn_wrap() {
  local __firn_inner="builtin $1"
  if declare -F "$1" >/dev/null; then
    __firn_inner=__firn_inner_$1
    eval "__firn_inner_$(declare -f "$1")"
  fi
  eval "function $1 { $__firn_inner \"\$@\" || return; __firn_update; }"
}

if [[ -n ${ZSH_VERSION-} ]]; then
  typeset -ga chpwd_functions precmd_functions
  [[ " ${chpwd_functions[*]} " == *" __firn_update "* ]] || chpwd_functions+=(__firn_update)
  [[ " ${precmd_functions[*]} " == *" __firn_prompt "* ]] || precmd_functions+=(__firn_prompt)
else
  [[ -n ${__firn_loaded+set} ]] || { __firn_wrap cd; __firn_wrap pushd; __firn_wrap popd; }
  [[ ${PROMPT_COMMAND[*]-} == *__firn_prompt* ]] || PROMPT_COMMAND="__firn_prompt${PROMPT_COMMAND:+;$PROMPT_COMMAND}"
fi
__firn_has_prompted=
__firn_update
__firn_move_ahead
