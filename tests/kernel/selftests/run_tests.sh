#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only OR MIT
# Usage: run_tests.sh [FOLDER]
#
# Runs the programs in FOLDER, or beside this script, where kselftest's own runner is not at hand.
# It prints one TAP document, in which each program's cases are comments.

cd "${1:-$(dirname "$0")}" || exit 1
set -- conformance driver devicetree
number=0 failed=0

echo "TAP version 13"
echo "1..$#"
exec 3>&1
for program; do
	number=$((number + 1))
	status=$({ { "./$program" 2>&1 3>&- 4>&-; echo $? >&4; } | sed 's/^/# /' >&3; } 4>&1)
	case $status in
	0) echo "ok $number selftests: castport: $program" ;;
	4) echo "ok $number selftests: castport: $program # SKIP" ;;
	*) echo "not ok $number selftests: castport: $program # exit=$status" && failed=1 ;;
	esac
done
exit "$failed"
