# Completions of xebec for fish.

function __xebec_complete
    set -l operands (string match --invert -- '-*' (commandline -opc)[2..])
    set -l current (commandline -ct)
    set -l flags
    set -l choices
    set -l takes_files

    switch "$operands[1]"
        # contexts
    end
    if string match --quiet -- '-*' "$current"
        string join \n -- $flags
        return
    end
    if test (count $operands) -le 1; and set -q choices[1]
        string join \n -- $choices
        set -q operands[1]; and return
    end
    if test $takes_files = true
        __fish_complete_path "$current"
    end
end

complete -c xebec -f -a '(__xebec_complete)'
