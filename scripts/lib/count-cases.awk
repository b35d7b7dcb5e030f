# SPDX-License-Identifier: MIT
# Counts the cases in one test program's log, and shows the output of those that failed or were
# skipped. Takes protocol, status, seconds and filtered as variables; title and counts (a file to
# append to) come from the environment.

function end_case(shown) {
	if (shown)
		printf "%s", output
	output = ""
}

protocol == "gtest" && /\[ RUN      \] / { output = "" }
{ output = output "    " $0 "\n" }

# The duration tells a case's own line from its mention in the summary.
protocol == "gtest" && / \([0-9]+ ms\)$/ {
	if (/\[       OK \] /) { passed++; end_case(0) }
	else if (/\[  FAILED  \] /) { failed++; end_case(1) }
	else if (/\[  SKIPPED \] /) { skipped++; end_case(1) }
}
protocol == "gtest" && /^\[  PASSED  \] / { finished = 1 }

protocol == "tap" && /^1\.\.[0-9]+/ { planned = substr($1, 4) }
protocol == "tap" && /^not ok( |$)/ { failed++; end_case(1) }
protocol == "tap" && /^ok( |$)/ {
	if (toupper($0) ~ /# *SKIP/) { skipped++; end_case(1) }
	else { passed++; end_case(0) }
}

END {
	cases = passed + failed + skipped
	if (protocol == "tap") {
		finished = planned != "" && planned + 0 == cases
		# 4 is kselftest's exit status for a skip.
		if (status == 4 && !failed) {
			status = 0
			if (!cases) { finished = cases = skipped = 1; end_case(1) }
		}
	} else if (protocol != "gtest") {
		finished = 1
		cases = passed = status == 0
	}

	if (status == 124)
		problem = "ran out of time"
	else if (status > 128)
		problem = "was killed by signal " (status - 128)
	else if (!finished)
		problem = "ended early with status " status
	else if (status != 0 && !failed)
		problem = "exited with status " status
	else if (!cases && !filtered)
		problem = "has no test cases"
	if (problem) { failed++; end_case(1) }

	if (cases || problem)
		printf "%s  %s%s (%d ok%s%s, %d s)\n", failed ? "FAIL" : "ok  ", ENVIRON["title"],
			problem ? " " problem : "", passed, failed ? ", " failed " failed" : "",
			skipped ? ", " skipped " skipped" : "", seconds
	print passed + 0, failed + 0, skipped + 0 >>ENVIRON["counts"]
}
