# SPDX-License-Identifier: MIT
# Adds up the lines that count-cases.awk leaves, and fails if a case did or there was none.
{ passed += $1; failed += $2; skipped += $3 }

END {
	if (passed + failed + skipped == 0)
		print "run: no test was chosen" >"/dev/stderr"
	printf "%d passed, %d failed%s\n", passed, failed, skipped ? ", " skipped " skipped" : ""
	exit failed > 0 || passed + skipped == 0
}
