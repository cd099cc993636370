# For fish 3.2 and later: puts a project's tools and variables in place on entering its folder, and takes them away on leaving.
# It obeys only what 'firn sync' wrote below $__firn_state.
# What must be undone is in exported _FIRN_ variables, so a shell that is started in a project can leave it too.
# Named groups and path variables stand in for command substitutions, which made a cd take three times as long.

# Whether the project's file `name` is the same as its copy in the folder `state`.
function __firn_is_unchanged -a name state
    test -f $__firn_folder/$name -a -r $__firn_folder/$name -a -r $state/synced/$name; or return 1
    set -l own (string split0 <$__firn_folder/$name)
    set -l copy (string split0 <$state/synced/$name)
    test "$own" = "$copy"
end

# The file's first record is "PROJECT/FOLDER/STAMP". FOLDER tells the trusted folder from a later one at its path.
# Asking for it starts a program, so that is done only on entering with another firn.json than was synced.
function __firn_is_trusted
    read -lz -d / project folder stamp; or return 1
    test "$project/$folder/$stamp" != "$__firn_loaded"; or return 0
    __firn_is_unchanged firn.json $__firn_state/projects/$project; and return 0
    test -x /usr/bin/stat; or return 1
    contains -- $folder (/usr/bin/stat -c %i-%.9W $__firn_folder/ 2>/dev/null; or /usr/bin/stat -f %i-%FB $__firn_folder/ 2>/dev/null)
end

# Finds the nearest trusted project, and any nearer one that is not trusted.
function __firn_find
    if test "$PWD" != "$__firn_pwd[1]"
        # A folder's name may have newlines of its own.
        set -g __firn_pwd $PWD (builtin pwd -P 2>/dev/null | string collect -N)
    end
    set -g __firn_untrusted
    set -g __firn_folder
    string match -rq -- '(?s)^(?<__firn_folder>.*)\n\z' "$__firn_pwd[2]"
    while set -q __firn_folder[1]
        if test -f "$__firn_folder/firn.json"
            set -g __firn_file "$__firn_state/trusted-v1$__firn_folder/firn.environment"
            test -r $__firn_file; and __firn_is_trusted <$__firn_file; and return 0
            set -a __firn_untrusted "$__firn_folder/"
        end
        string match -rq -- '(?s)^(?<__firn_folder>.*)/' "$__firn_folder"; or break
    end
    return 1
end

# Puts the folder `below` the profile `new` on the search path `name`, in place of that of the present profile.
function __firn_replace_entry -a name below new
    test -n "$$name"; or return 0
    set -l --path old "$$name"
    set -l --path entries $new/$below
    for entry in $old
        contains -- $entry $_FIRN_PROFILE/$below; or set -a entries $entry
    end
    set -gx $name "$entries"
end

# Makes this profile, or none, the one that is first on the search paths.
function __firn_use_profile
    __firn_replace_entry PATH bin $argv
    __firn_replace_entry MANPATH share/man $argv
    __firn_replace_entry XDG_DATA_DIRS share $argv
    set -eg _FIRN_PROFILE
    set -q argv[1]; and set -gx _FIRN_PROFILE $argv
end

# Moves a global variable to another name, whether it is exported, plain or not set at all.
function __firn_move -a __firn_from __firn_to
    set -eg $__firn_to
    if set -qgx $__firn_from
        set -gx $__firn_to $$__firn_from
    else if set -qg $__firn_from
        set -gu $__firn_to $$__firn_from
    end
    set -eg $__firn_from
end

function __firn_restore_variables
    set -l __firn_names
    string match -rqa -- '(?<__firn_names>\w+):' "$_FIRN_VARIABLES"
    for __firn_name in $__firn_names
        __firn_move _FIRN_SAVED_$__firn_name $__firn_name
    end
    set -eg _FIRN_VARIABLES
    set -g __firn_skipped
end

# Reads NAME=VALUE records, each ended by a zero byte.
function __firn_set_variables
    while read -lz -d = __firn_name __firn_value
        if contains -- $__firn_name argv history hostname pipestatus status status_generation umask version
            set -a __firn_skipped $__firn_name
        else
            __firn_move $__firn_name _FIRN_SAVED_$__firn_name
            set -gx $__firn_name "$__firn_value"
            set -gx _FIRN_VARIABLES "$_FIRN_VARIABLES$__firn_name:"
        end
    end
end

# Each sync writes another stamp in the first record.
function __firn_load
    read -lz -d / project stamp
    test "$project/$stamp" != "$__firn_loaded"; or return 0
    set -g __firn_loaded "$project/$stamp"
    set -l profile $__firn_state/projects/$project/profile
    __firn_restore_variables
    test "$profile" = "$_FIRN_PROFILE"; or __firn_use_profile $profile
    __firn_set_variables
end

function __firn_update --on-variable PWD
    __firn_find; or set -g __firn_file /dev/null
    __firn_load <$__firn_file
    return 0
end

# Start-up files put their own folders first on PATH. Only the packages of 'firn shell' may stay ahead of a project.
function __firn_move_ahead
    set -q _FIRN_PROFILE; or return 0
    string match -q -- '*/store/*' (string split -m1 -- $_FIRN_PROFILE "$PATH")[1]; or __firn_use_profile $_FIRN_PROFILE
end

# Compares the two files with their copies, unless nothing in the folder has been touched since the last time.
function __firn_is_synced
    set -l state
    string match -rq -- '(?s)^(?<state>.*)/' $_FIRN_PROFILE
    set -l synced $state/synced
    # Before fish 3.6 there are no times, and the files are always compared.
    set -l times (builtin -q path; and path mtime -- $synced/checked $__firn_folder/{.,firn.json,firn.lock} 2>/dev/null)
    set -q times[4]; and test $times[1] -gt $times[2] -a $times[1] -gt $times[3] -a $times[1] -gt $times[4]; and return 0
    __firn_is_unchanged firn.json $state; and __firn_is_unchanged firn.lock $state; or return 1
    test -w $synced; and true >$synced/checked
    return 0
end

# Says the text once for the occasion.
function __firn_say -a occasion text
    contains -- $occasion $__firn_said; and return 0
    set -ga __firn_said $occasion
    printf 'firn: %s\n' $text >&2
end

function __firn_report
    if set -q __firn_untrusted[1]
        __firn_say $__firn_untrusted[1] "this project's tools are not set up; if you trust it, run 'firn sync'"
    else if not set -q _FIRN_PROFILE; or contains -- $__firn_loaded $__firn_said
        return 0
    else if not test -e $_FIRN_PROFILE
        __firn_say $__firn_loaded "this project's tools are gone from the store; run 'firn sync'"
    else if not __firn_is_synced
        __firn_say $__firn_loaded "firn.json or firn.lock has changed since the last sync; run 'firn sync'"
    else if set -q __firn_skipped[1]
        __firn_say "$__firn_skipped" "only 'firn exec' can set what this shell keeps for itself: $__firn_skipped"
    end
end

function __firn_prompt --on-event fish_prompt
    __firn_update
    set -q __firn_has_prompted; or __firn_move_ahead
    set -g __firn_has_prompted
    __firn_report
end

set -eg __firn_has_prompted
__firn_update
__firn_move_ahead
