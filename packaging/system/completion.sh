# shellcheck shell=bash
# Bash completion for all of FastDrain's programs. It reads their --help, and so keeps up with them.

# CLI11 2.5 put its headings in capitals, and set long options in a column of their own.
_fastdrain_subcommands() { sed -n '/^Subcommands:/I,/^$/s/^  \([a-z-]\+\).*/\1/p' <<<"$help"; }
_fastdrain_options() { sed -n 's/^ \{2,10\}\(-[a-z], *\)\?\(--[a-z-]*\).*/\2/p' <<<"$help"; }

_fastdrain() {
  local typed=$2 previous=$3 word at help words command=("$1")
  help=$("$1" --help 2>/dev/null) || return
  for ((at = 1; at < COMP_CWORD; at++)); do
    word=${COMP_WORDS[at]}
    if [ "$word" = -- ] && declare -F _command_offset >/dev/null; then
      _command_offset $((at + 1))
      return
    fi
    if [[ ${#command[@]} = 1 && $word != -* ]] && _fastdrain_subcommands | grep -qxF -- "$word"; then
      command+=("$word")
      help=$("${command[@]}" --help 2>/dev/null)
    fi
  done

  case $previous in
    policy | --policy)
      case ${1##*/} in
        fastdrain-emu | fastdrain-bench) words='none static taper dwa dwa-1 dwa-2 ust q-learning lifetime' ;;
        fastdrain-trace) words='lru lfu lru+ lfu+ s3-fifo' ;;
        *) words='observe switch pace' ;;
      esac
      ;;
    --firmware) words='vanilla fd-buf fd-ftl write-point' ;;
    --to) words='fastdrain fio mqsim' ;;
    --format) words=$(grep -o -- '--format TEXT:{[^}]*' <<<"$help" | cut -d'{' -f2 | tr , ' ') ;;
    --decimal) words='point comma' ;;
    --level) words='block file' ;;
    --transport) words='loop tcp' ;;
    *)
      if [[ $typed == -* ]]; then
        words=$(_fastdrain_options)
      else
        words=$(_fastdrain_subcommands)
      fi
      ;;
  esac
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$typed")
}

complete -o default -F _fastdrain fastdraind fastdrainctl fastdrain-emu fastdrain-bench fastdrain-trace \
  fastdrain-profile
