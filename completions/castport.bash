# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# Completion for castport and castport-sink.
# Commands, options and their choices come from the program's own --help.

_castport() {
	local word=$2 previous=$3 command=("$1") words='' help
	case $previous in
	--addresses) words='eapol dhcp' ;;
	--interface | --direct) words=$(command ls /sys/class/net) ;;
	*)
		if [[ $1 != *-sink ]]; then
			((COMP_CWORD < 2)) || command+=("${COMP_WORDS[1]}")
			[[ $COMP_CWORD -lt 3 || ${COMP_WORDS[1]} != trace ]] || command+=("${COMP_WORDS[2]}")
		fi
		help=$("${command[@]}" --help 2>/dev/null)
		if [[ $word == -* ]]; then
			words=$(sed -nE 's/^ +(-.,)?(--[a-z0-9-]+).*/\2/p' <<<"$help")
		elif [[ $previous =~ ^--[a-z0-9-]+$ ]]; then
			# Choices look like "a|b|gst:DESCRIPTION". Those with a placeholder are left out.
			words=$(sed -nE "s/^ +([^ ]*,)?$previous(,[^ ]*)? ([^ ]*\|[^ ]*).*/\3/p" <<<"$help" | tr '|' '\n' | grep -v '[[:upper:]]')
		else
			words=$(sed -nE '/^Subcommands:/,$s/^  ([a-z]+) .*/\1/p' <<<"$help")
		fi
		;;
	esac
	mapfile -t COMPREPLY < <(compgen -W "$words" -- "$word")
}

complete -o default -F _castport castport castport-sink
