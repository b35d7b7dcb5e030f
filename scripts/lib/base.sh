# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# Sourced by every script: sets strict mode and the project's folders, and defines shared functions.

set -euo pipefail
shopt -s inherit_errexit nullglob

top=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd -P)
export top build=$top/build cache=${XDG_CACHE_HOME:-$HOME/.cache}/castport

# depmod, modprobe and ip live in sbin, which Debian leaves off an ordinary user's PATH.
PATH=$PATH:/usr/sbin:/sbin

# Progress goes to stderr, so that stdout is only what the user asked for.
say() {
	printf '%s\n' "$*" >&2
}

die() {
	say "run: $*"
	exit 1
}

# quietly COMMAND...: shows the command's output only if it fails.
quietly() {
	local output status=0
	output=$("$@" 2>&1) || status=$?
	((status == 0)) || say "$output"
	return "$status"
}

# locked FILE COMMAND...: runs the command while holding an exclusive lock on the file.
locked() {
	mkdir -p "$(dirname "$1")"
	(
		flock 9
		"${@:2}" 9>&-
	) 9>"$1"
}

# A script's help is the comment at its top, after the licence line.
usage() {
	sed -n '3,/^$/s/^# \?//p' "$0"
}

bad_usage() {
	say "run: $*"
	usage >&2
	exit 2
}
