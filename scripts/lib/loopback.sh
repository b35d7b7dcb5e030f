# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# For the commands that run our programs on loopback and watch them.

# await_line FILE PREFIX PID: prints the rest of the first line with that prefix, once there is one.
await_line() {
	local rest deadline=$((SECONDS + 120))
	until rest=$(sed -n "/^$2/{s///p;q}" "$1") && [[ $rest ]]; do
		((SECONDS < deadline)) || die "no line that starts with '$2' appeared: see $1"
		kill -0 "$3" 2>/dev/null || die "a program ended early: see $1"
		sleep 0.05
	done
	echo "$rest"
}

# footprint PID FIELD: prints that field of /proc/PID/status in kB, and the number of descriptors.
# Both are summed over the process and its children.
footprint() {
	local process kb=0 descriptors=()
	for process in "$1" $(pgrep -P "$1" || true); do
		kb=$((kb + $(awk -v field="$2:" '$1 == field { print $2 }' "/proc/$process/status")))
		descriptors+=("/proc/$process/fd"/*)
	done
	echo "$kb ${#descriptors[@]}"
}
