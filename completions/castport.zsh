#compdef castport castport-sink
# SPDX-License-Identifier: MIT
# Commands, options and their choices come from the program's own --help.

local -a command=($words[1]) found
local help previous=$words[CURRENT-1]

case $previous in
--addresses) compadd eapol dhcp ;;
--interface | --direct) _net_interfaces ;;
*)
	if [[ $service == castport ]]; then
		((CURRENT < 3)) || command+=($words[2])
		[[ $CURRENT -lt 4 || $words[2] != trace ]] || command+=($words[3])
	fi
	help=$($command --help 2>/dev/null)
	if [[ $PREFIX == -* ]]; then
		found=(${(f)"$(sed -nE 's/^ +(-.,)?(--[a-z0-9-]+)(.*  +(.*)|.*)/\2:\4/p' <<<$help)"})
		_describe option found
	elif [[ $previous == --* && $previous != *[^a-z0-9-]* ]]; then
		# Choices look like "a|b|gst:DESCRIPTION". Those with a placeholder are left out.
		found=($(sed -nE "s/^ +([^ ]*,)?${previous}(,[^ ]*)? ([^ ]*\|[^ ]*).*/\3/p" <<<$help | tr '|' '\n' | grep -v '[[:upper:]]'))
		compadd -a found || _files
	else
		found=(${(f)"$(sed -nE '/^Subcommands:/,$s/^  ([a-z]+) +/\1:/p' <<<$help)"})
		_describe command found || _files
	fi
	;;
esac
