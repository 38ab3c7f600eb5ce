# shellcheck shell=bash
# Bash completion for all of FastDrain's programs. It reads their --help, and so keeps up with them.

_fastdrain() {
  local typed=$2 previous=$3 word at help words command=("$1")
  help=$("$1" --help 2>/dev/null) || return
  for ((at = 1; at < COMP_CWORD; at++)); do
    word=${COMP_WORDS[at]}
    if [ "$word" = -- ] && declare -F _command_offset >/dev/null; then
      _command_offset $((at + 1))
      return
    fi
    if [[ ${#command[@]} = 1 && ${help#*Subcommands:} == *$'\n  '"$word "* && $word != -* ]]; then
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
    --level) words='block file' ;;
    --transport) words='loop tcp' ;;
    *)
      if [[ $typed == -* ]]; then
        words=$(sed -n 's/^  \([^ ]*,\)\?\(--[a-z-]*\).*/\2/p' <<<"$help")
      else
        words=$(sed -n '/^Subcommands:/,/^$/s/^  \([a-z-]\+\).*/\1/p' <<<"$help")
      fi
      ;;
  esac
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$typed")
}

complete -o default -F _fastdrain fastdraind fastdrainctl fastdrain-emu fastdrain-bench fastdrain-trace \
  fastdrain-profile
