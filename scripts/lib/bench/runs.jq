# SPDX-License-Identifier: MIT
# Finds runs among the results of ./run bench.

def workloads: "still", "typing", "scrolling", "video";

# The run with the usual options, but for those given.
def run($options):
  ({chain: "castport", workload: "video", mode: "1920x1080@60", slices: "1", damage: "yes",
    audio: "no", stops: "no"} + $options) as $wanted
  | first(.[] | select(. as $run | $wanted | to_entries | all($run[.key] == .value)));

def fixed($digits):
  if . == null then "-" else
    pow(10; $digits) as $scale | (fabs * $scale | round) as $n
    | (if . < 0 and $n > 0 then "-" else "" end) + ($n / $scale | floor | tostring)
      + (if $digits > 0 then "." + ($n % $scale + $scale | tostring | .[1:]) else "" end)
  end;
