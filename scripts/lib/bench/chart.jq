# SPDX-License-Identifier: MIT
# The results of ./run bench for a one-slice sink, as an SVG chart.
include "runs";

def chains: [["castport", "Castport", "#1b6ac9"], ["stock", "Stock GStreamer", "#8a8a8a"], ["tuned", "Stock, tuned", "#c8c8c8"]];
def text($x; $y; $more): "<text x='\($x)' y='\($y)' \($more)>\(.)</text>";

def panel($left; $title; value):
  ([run({workload: workloads, chain: chains[][0]}) | value] | max) as $most
  | ($title | text($left; 24; "font-weight='bold'")),
    (range(4) as $group | range(3) as $bar | (40 + 66 * $group + 18 * $bar) as $y
     | run({workload: [workloads][$group], chain: chains[$bar][0]}) | value | select(. != null)
     | (. / $most * 250 | ceil) as $width
     | "<rect x='\($left)' y='\($y)' width='\($width)' height='15' fill='\(chains[$bar][2])'/>",
       (fixed(1) | text($left + $width + 5; $y + 12; "")));

def chart:
  "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 720 336' font-family='sans-serif' font-size='13'>",
  "<rect width='720' height='336' fill='white'/>",
  (range(4) as $group | [workloads][$group] | text(80; 70 + 66 * $group; "text-anchor='end'")),
  panel(90; "Frame to last packet, median ms"; .last_ms[0]),
  panel(410; "CPU for each frame, ms"; .cpu_ms),
  (range(3) as $bar | (90 + 150 * $bar) as $x
   | "<rect x='\($x)' y='310' width='15' height='15' fill='\(chains[$bar][2])'/>",
     (chains[$bar][1] | text($x + 21; 322; ""))),
  "</svg>";
