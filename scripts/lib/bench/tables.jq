# SPDX-License-Identifier: MIT
# The results of ./run bench as Markdown.
include "runs";

def row: "| " + join(" | ") + " |";
def heading: row, (map("---") | "|" + join("|") + "|");
def times: if . == null then "-" else map(fixed(1)) | join(" / ") end;

def figures($slices):
  (["\($slices)-slice sink", "Chain", "First packet, ms", "Last packet, ms", "CPU, ms", "Mbit/s", "PSNR, dB", "Memory, MB"]
   | heading),
  (workloads as $workload | ("castport", "stock", "tuned") as $chain
   | run({$workload, $chain, $slices})
   | [$workload, $chain, (.first_ms, .last_ms | times), (.cpu_ms, .kbps / 1000 | fixed(2)),
      (.psnr | fixed(1)), (.memory_mb | fixed(0))] | row),
  "";

def at_most($what; $most; $digits): [$what, fixed($digits), "\($most)", if . <= $most then "yes" else "**no**" end] | row;

def ratios:
  {still: [null, 0.05], typing: [0.1, 0.25], scrolling: [0.2, 0.45], video: [0.25, 0.6]} as $targets
  | workloads as $workload | $targets[$workload] as [$latency, $cpu]
  | run({$workload}) as $ours | run({$workload, chain: "stock"}) as $stock
  | (select($latency) | $ours.last_ms[0] / $stock.last_ms[0]
     | at_most("\($workload): frame to last packet, over stock"; $latency; 3)),
    ($ours.cpu_ms / $stock.cpu_ms | at_most("\($workload): CPU, over stock"; $cpu; 3)),
    ($stock.psnr - $ours.psnr | at_most("\($workload): dB below stock"; 0.5; 1));

def targets:
  (["Figure", "Measured", "At most", "Met"] | heading),
  ratios,
  # The encoder may start with the credit of 0.1 s, in a measurement of 5 s.
  ([.[] | select(.chain == "castport" and .limit == "15000") | .kbps / 1000] | max
   | at_most("Highest Mbit/s over 5 s, of which 0.1 s may be saved up"; 15.3; 2)),
  (("scrolling", "video") as $workload | run({$workload, slices: "4"}) | .first_ms[0] / .last_ms[0]
   | at_most("\($workload), four slices: first packet over last"; 0.6; 2)),
  (run({workload: "typing", damage: "no"}).last_ms[0] - run({workload: "typing"}).last_ms[0]
   | at_most("typing: ms more without damage"; 1; 2)),
  (run({stops: "yes"}).sharp_ms // 5000 | at_most("ms from video to text at 45 dB"; 500; 0)),
  (.[] | select(.start_ms) | (.start_ms | at_most("ms from RTSP connection to first packet"; 300; 0)),
   (.session_kb[2] / 1024 | at_most("Peak memory of all processes, MB"; 120; 0)),
   (.session_kb[1] / .session_kb[0] | at_most("Their memory at 15 s over that at 5 s"; 1.03; 2))),
  ([run({mode: ("1280x720@24", "3840x2160@24")})] as [$small, $large]
   | ($large.last_ms[0] / $small.last_ms[0] | at_most("4K over 720p: frame to last packet"; 9; 1)),
     ($large.cpu_ms / $small.cpu_ms | at_most("4K over 720p: CPU"; 9; 1)),
     ($large.memory_mb / $small.memory_mb | at_most("4K over 720p: memory"; 9; 1))),
  (.[] | .commit_us // empty | .[1] / .[0] | at_most("4K over 720p: commit to the driver's wake-up"; 1.2; 2)),
  "";

def tables:
  targets, figures("1"), figures("4"),
  "A still desktop costs \(run({workload: "still", audio: "yes"}).cpu_ms | fixed(2)) ms a frame with AAC audio, and "
  + "\(run({workload: "still", damage: "no"}).cpu_ms | fixed(2)) ms where it is committed anew each frame without damage.";
