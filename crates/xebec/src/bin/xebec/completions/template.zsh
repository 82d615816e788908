#compdef xebec
# Completions of xebec for zsh.

_xebec() {
    local takes_files outcome=1
    local -a operands flags choices open
    operands=(${${words[2,CURRENT-1]}:#-*})

    case ${operands[1]-} in
        # contexts
    esac
    if [[ $PREFIX == -* ]]; then
        open=(${(M)flags:#[^:]#=:*})
        flags=(${flags:|open})
        _describe option flags -- open -S ''
        return
    fi
    if (($#operands <= 1 && $#choices)); then
        _describe command choices && outcome=0
        (($#operands)) && return outcome
    fi
    $takes_files && _files && outcome=0
    return outcome
}

if [[ $funcstack[1] == _xebec ]]; then
    _xebec "$@"
else
    compdef _xebec xebec
fi
