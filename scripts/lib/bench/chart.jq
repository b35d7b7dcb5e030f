# SPDX-License-Identifier: MIT
# The scenes that have targets, as an SVG chart.
include "runs";

def chains: [["Castport", "#1b6ac9"], ["Stock GStreamer", "#8a8a8a"]];
def text($x; $y; $more): "<text x='\($x)' y='\($y)' \($more)>\(.)</text>";

# The input has a pair of runs for each scene, in the order of `chains`.
def panel($left; $title; value):
  ([.[][] | value] | max) as $longest
  | ($title | text($left; 24; "font-weight='bold'")),
    (range(length) as $scene | range(2) as $bar | (40 + 46 * $scene + 18 * $bar) as $y
     | .[$scene][$bar] | value | (. / $longest * 250 | ceil) as $width
     | "<rect x='\($left)' y='\($y)' width='\($width)' height='15' fill='\(chains[$bar][1])'/>",
       (fixed(1) | text($left + $width + 5; $y + 12; "")));

def chart:
  [scene_targets.options as $options | [run($options), stock($options)]]
  | (44 + 46 * length) as $legend
  | "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 720 \($legend + 26)' font-family='sans-serif' font-size='13'>",
    "<rect width='720' height='\($legend + 26)' fill='white'/>",
    (range(length) as $scene | .[$scene][0].scene | text(90; 61 + 46 * $scene; "text-anchor='end'")),
    panel(100; "CPU for each frame, ms"; .cpu_ms),
    panel(415; "Luma PSNR, dB"; .psnr),
    (range(2) as $bar | (100 + 150 * $bar) as $x
     | "<rect x='\($x)' y='\($legend)' width='15' height='15' fill='\(chains[$bar][1])'/>",
       (chains[$bar][0] | text($x + 21; $legend + 12; ""))),
    "</svg>";
