#compdef castport castport-sink
# SPDX-License-Identifier: MIT
# Commands and options come from the program's own --help.

local -a command=($words[1]) found
local help

case $words[CURRENT-1] in
--way) compadd direct network ;;
--addresses) compadd eapol dhcp ;;
--source) compadd kms test ;;
--audio) compadd silence tone loopback auto ;;
--encoder) compadd auto va v4l2 nvenc x264 openh264 ;;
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
	else
		found=(${(f)"$(sed -nE '/^Subcommands:/,$s/^  ([a-z]+) +/\1:/p' <<<$help)"})
		_describe command found || _files
	fi
	;;
esac
