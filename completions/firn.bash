# Tab completion of firn for bash.

# Splits the line up to the cursor, or after it, into _firn_words. Bash's own COMP_WORDS would break
# words at ":" and "=", and eval would run what the user has typed.
_firn_split() {
  local text=$1 word='' started='' quote='' character i
  for ((i = 0; i < ${#text}; i++)); do
    character=${text:i:1}
    if [[ $character == "$quote" ]]; then
      quote=
    elif [[ $character == \\ && $quote != \' ]]; then
      ((i++))
      word+=${text:i:1} started=1
    elif [[ $quote ]]; then
      word+=$character
    elif [[ $character == [\'\"] ]]; then
      quote=$character started=1
    elif [[ $character == [[:space:]] ]]; then
      [[ $started ]] && _firn_words+=("$word")
      word='' started=''
    else
      word+=$character started=1
    fi
  done
  [[ $started || $2 == at-cursor ]] && _firn_words+=("$word")
  [[ $2 == at-cursor ]] && _firn_quote=$quote
}

_firn() {
  local _firn_words=() _firn_quote=''
  _firn_split "${COMP_LINE:0:COMP_POINT}" at-cursor
  local index=$((${#_firn_words[@]} - 1))
  local typed=${_firn_words[index]}
  _firn_split "${COMP_LINE:COMP_POINT}" after-cursor

  # Readline replaces only $2, the part of the word after its last break character.
  local replaced=${2//\\/}
  local kept=$((${#typed} > ${#replaced} ? ${#typed} - ${#replaced} : 0))

  local candidate description ending descriptions=()
  COMPREPLY=()
  while IFS=$'\t' read -r ending candidate description; do
    [[ $ending == open ]] && compopt -o nospace 2>/dev/null
    candidate=${candidate:kept}
    if [[ ! $_firn_quote ]]; then
      printf -v candidate %q "$candidate"
      candidate=${candidate/#\\~\//\~/}
      [[ $kept -gt 0 || $candidate != \\#* ]] && candidate=${candidate//\\#/#}
    elif [[ $candidate == *[\'\"\$\`\\!]* ]]; then
      continue
    fi
    COMPREPLY+=("$candidate")
    descriptions+=("$description")
  done < <(FIRN_COMPLETE=$index command firn "${_firn_words[@]:1}" 2>/dev/null)

  # 63 is the second Tab, which only lists, so descriptions cannot end up on the line.
  if [[ $COMP_TYPE == 63 && ${#COMPREPLY[@]} -gt 1 ]]; then
    local i
    for i in "${!COMPREPLY[@]}"; do
      [[ ${descriptions[i]} ]] && printf -v "COMPREPLY[i]" '%-24s %.*s' "${COMPREPLY[i]}" $((${COLUMNS:-80} - 28)) "${descriptions[i]}"
    done
  fi
  return 0
}

complete -F _firn firn
