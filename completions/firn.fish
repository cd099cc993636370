# Tab completion of firn for fish.

function __firn_complete
    set -l before (commandline --current-process --tokenize --cut-at-cursor)
    set -l all (commandline --current-process --tokenize)
    set -l typed (commandline --current-token --cut-at-cursor | string unescape)
    set -l index (count $before)
    set -l next (math $index + 2)
    test -n "$(commandline --current-token)"; or set next (math $index + 1)
    set -l after
    test $next -le (count $all); and set after $all[$next..]
    set -e before[1]
    FIRN_COMPLETE=$index command firn $before "$typed" $after 2>/dev/null | string replace --regex '^\w+\t' ''
end

complete --command firn --no-files --arguments '(__firn_complete)'
