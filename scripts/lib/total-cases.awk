# SPDX-License-Identifier: MIT
# Adds up the counts from count-cases.awk. Fails if any case failed, or if there were no cases.
{ passed += $1; failed += $2; skipped += $3 }

END {
	if (passed + failed + skipped == 0)
		print "run: no test was chosen" >"/dev/stderr"
	printf "%d passed, %d failed%s\n", passed, failed, skipped ? ", " skipped " skipped" : ""
	exit failed > 0 || passed + skipped == 0
}
