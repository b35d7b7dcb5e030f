# SPDX-License-Identifier: MIT
# The results of ./run bench as Markdown. `profiles` and the last four functions are named after the script's jobs.
include "runs";

def row: "| " + join(" | ") + " |";
def heading: row, (map("---") | "|" + join("|") + "|");
def pair($digits): if . == null then "-" else map(fixed($digits)) | join(" / ") end;
def verdict: if . then "yes" else "**no**" end;
def at_most($what; $limit; $digits): [$what, fixed($digits), "\($limit)", (. != null and . <= $limit | verdict)] | row;
def for_latency: {mode: "1920x1080@30"};

def scenes_against_targets:
  (["Scene", "CPU over stock", "At most", "Met", "PSNR, dB", "Stock", "Gain", "At least", "Met", "Worst frame, ours / stock"]
   | heading),
  (scene_targets as {$options, $cpu, $gain} | run($options) as $ours | stock($options) as $stock
   | [$options.scene + (if $options.damage then ", with damage" else "" end),
      ($ours.cpu_ms / $stock.cpu_ms | fixed(3), "\($cpu)", (. <= $cpu | verdict)),
      ($ours.psnr, $stock.psnr | fixed(1)),
      ($ours.psnr - $stock.psnr | fixed(1), "\($gain)", (. >= $gain | verdict)),
      ([$ours.worst_psnr, $stock.worst_psnr] | pair(1))] | row),
  "";

def other_targets:
  (["Figure", "Measured", "At most", "Met"] | heading),
  (("scroll", "film") as $scene | run(for_latency + {$scene, slices: "4"}) | .first_ms[0] / .last_ms[0]
   | at_most("\($scene), four slices: first packet over last"; 0.5; 2)),
  (.[] | select(.stop and .stop != "-1") | .scene as $scene | .sharp_ms
   | at_most("\($scene): ms from coming to rest to text at 45 dB"; 300; 0)),
  (stock({scene: "still"}).cpu_ms as $stock | .[] | .still_session_ms // empty | . / $stock
   | at_most("A whole session on a still screen with silent AAC: CPU over stock"; 0.04; 3)),
  (.[] | select(.session_kb)
   | (.session_kb[2] / 1024 | at_most("Peak memory of all processes, MB"; 80; 0)),
     (.session_kb[1] / .session_kb[0] | at_most("Their memory at 15 s over their memory at 5 s"; 1.03; 2)),
     (.start_ms | at_most("ms from the RTSP connection to the first packet"; 300; 0))),
  # The encoder may save up the bits of 0.1 s, and a measurement lasts 2.5 s.
  ([.[] | select(.chain == "castport" and .frames == "150") | .kbps / (.limit | tonumber)] | max
   | at_most("Highest bit rate over its limit, in 2.5 s"; 1.04; 2));

def plane_checks:
  (([runs({scene: "pointer", planes: "yes"}).cpu_ms] | add) / ([runs({scene: "pointer", chain: "stock"}).cpu_ms] | add)
   | at_most("A moving pointer on the cursor plane: CPU over stock"; 0.04; 3)),
  ({scene: "film", mode: "1920x1080@24", limit: "3200"} as $film
   | ([runs($film + {planes: "yes"}).cpu_ms] | add) / ([runs($film).cpu_ms] | add) | at_most("film: CPU as NV12 over CPU as RGB"; 1; 2));

def latency_checks:
  (({scene: "typing", damage: "yes"} | [., 0.1]), [{scene: "scroll"}, 0.2], [{scene: "film"}, 0.25]) as [$options, $limit]
  | run(for_latency + $options).last_ms[0] / stock(for_latency + $options).last_ms[0]
  | at_most("\($options.scene): frame to last packet, over stock"; $limit; 3);

def damage_check:
  (for_latency + {scene: "typing"}) as $options | run($options).last_ms[0] - run($options + {damage: "yes"}).last_ms[0]
  | at_most("typing: ms more without damage"; 1; 2);

def grain_checks:
  ({scene: "grain", limit: "15000"} as $options | run($options) as $ours | stock($options) as $stock
   | ($ours.cpu_ms / $stock.cpu_ms | at_most("grain at 15 Mbit/s: CPU over stock"; 0.6; 3)),
     ($stock.psnr - $ours.psnr | at_most("grain at 15 Mbit/s: dB below stock"; 0.5; 1))),
  (run({mode: "1280x720@24", limit: "2667"}) as $small | run({mode: "3840x2160@24", limit: "24000"}) as $large
   | ($large.last_ms[0] / $small.last_ms[0] | at_most("4K over 720p: frame to last packet"; 9; 1)),
     ($large.cpu_ms / $small.cpu_ms | at_most("4K over 720p: CPU"; 9; 1)),
     ($large.memory_mb / $small.memory_mb | at_most("4K over 720p: memory"; 9; 1)));

def kernel_check: .[] | .commit_us // empty | .[1] / .[0] | at_most("4K over 720p: commit to the driver's wake-up"; 1.2; 2);

def chain_name: if .chain == "stock" then "stock" elif .planes == "yes" then "castport, with planes"
  elif .damage == "yes" then "castport, with damage" else "castport" end;

def figures($title; runs):
  ([$title, "Chain", "CPU, ms", "Over stock", "Mbit/s", "PSNR, dB", "Worst frame", "Frames a second", "Dropped", "Memory, MB"]
   | heading),
  (runs as $run | stock($run | {scene, mode, limit, slices, stop}).cpu_ms as $stock | $run
   | [.scene, chain_name, (.cpu_ms | fixed(2)), (.cpu_ms / $stock | fixed(3)), (.kbps / 1000 | fixed(2)),
      (.psnr, .worst_psnr | fixed(1)), (.fps, .dropped, .memory_mb | fixed(0))] | row),
  "";

def latency($title; runs):
  ([$title, "Chain", "First packet, ms", "Last packet, ms", "Presentation stamp, ms", "Frames a second", "Dropped"] | heading),
  (runs | [.scene, chain_name + (if .slices == "1" then "" else ", \(.slices) slices" end),
           (.first_ms, .last_ms, .stamp_ms | pair(1)), (.fps, .dropped | fixed(0))] | row);

def profiles:
  (["Chain", "Last packet, ms", "Presentation stamp, ms"] | heading),
  (run({scene: "scroll", latency: ("game", "work", "video")}), stock({scene: "scroll"})
   | [if .chain == "stock" then "stock" else "castport, \(.latency)" end, (.last_ms, .stamp_ms | pair(1))] | row);

# A machine that is too slow or too busy makes the figures look better than they are.
def warning:
  [.[] | select(.chain == "castport" and .mode == "1920x1080@60" and (.fps < 59 or .dropped > 3)) | .scene] | unique
  | select(length > 0) | "", "Castport did not keep 60 frames a second in: \(join(", ")).";

def chosen_scenes: figures("Scene"; .[]), latency("Scene"; .[]);

def planes:
  (["Figure", "Measured", "At most", "Met"] | heading), plane_checks, "", figures("Scene"; .[] | select(.scene == "pointer")), warning;

def targets: scenes_against_targets, other_targets, plane_checks, warning;

def everything:
  scenes_against_targets, other_targets, plane_checks, latency_checks, damage_check, grain_checks, kernel_check, "", profiles, "",
  (("8000", "15000") as $limit
   | figures("At \($limit | tonumber / 1000) Mbit/s";
             scenes as $scene | run({$scene, $limit, damage: ("no", "yes")}), stock({$scene, $limit}))),
  latency("At 30 frames a second";
          scenes as $scene | [.[] | select(.scene == $scene and .mode == for_latency.mode)] | sort_by(.chain, .slices)[]),
  warning;
