# Completions of xebec for bash.

_xebec() {
    local line=${COMP_LINE:0:COMP_POINT} word current takes_files
    local -a words operands=() flags=() choices=()
    # COMP_WORDS would be split at `=` too. The x keeps a last word that is empty.
    # shellcheck disable=SC2162
    IFS=$' \t' read -a words <<<"${line}x"
    current=${words[${#words[@]} - 1]%x}
    for word in "${words[@]:1:${#words[@]}-2}"; do
        [[ $word == -* ]] || operands+=("$word")
    done

    case ${operands[0]-} in
        # contexts
    esac
    if [[ $current == -* ]]; then
        choices=("${flags[@]}") takes_files=false
    elif ((${#operands[@]} > 1)); then
        choices=()
    elif ((${#operands[@]} && ${#choices[@]})); then
        takes_files=false
    fi

    COMPREPLY=()
    for word in "${choices[@]}"; do
        # Bash replaces only $2, which may be just the end of the word.
        [[ $word != "$current"* ]] || COMPREPLY+=("${word:${#current}-${#2}}")
    done
    if [[ ${COMPREPLY[0]-} == *= ]]; then
        compopt -o nospace 2>/dev/null
    elif $takes_files && ((${#COMPREPLY[@]} == 0)); then
        compopt -o default 2>/dev/null
    elif $takes_files; then
        compopt -o filenames 2>/dev/null
        while IFS= read -r word; do COMPREPLY+=("$word"); done < <(compgen -f -- "$current")
    fi
    return 0
}

complete -F _xebec xebec
