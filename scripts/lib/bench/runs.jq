# SPDX-License-Identifier: MIT
# Finds runs among the results of ./run bench, and formats their figures.

def scenes: "still", "typing", "pages", "scroll", "regions", "drag", "slide", "terminal", "film-window", "film";

# The runs with the default options, apart from those given.
def runs($options):
  ({chain: "castport", mode: "1920x1080@60", limit: "8000", slices: "1", damage: "no", planes: "no", stop: "-1",
    latency: "work"}
   + $options) as $wanted
  | .[] | select(. as $run | $wanted | to_entries | all($run[.key] == .value));

# Gives nothing if there was no such run.
def run($options): first(runs($options));

# The stock chain makes no use of damage or planes, so it has one run for all cases.
def stock($options): first(run($options + {chain: "stock", damage: ("no", "yes"), planes: ("no", "yes")}));

# The scenes that have targets. `cpu` is the highest ratio to the stock chain, and `gain` is the
# lowest PSNR over the stock chain's.
def scene_targets:
  {options: {scene: ("still", "typing"), damage: "yes"}, cpu: 0.03, gain: 0},
  {options: {scene: "pages"}, cpu: 0.2, gain: 2},
  {options: {scene: ("scroll", "drag")}, cpu: 0.25, gain: 2},
  {options: {scene: "slide"}, cpu: 0.35, gain: 0},
  {options: {scene: "film-window"}, cpu: 0.4, gain: -0.5},
  {options: {scene: "film"}, cpu: 0.55, gain: -0.5};

def fixed($digits):
  if . == null then "-" else
    pow(10; $digits) as $scale | (fabs * $scale | round) as $n
    | (if . < 0 and $n > 0 then "-" else "" end) + ($n / $scale | floor | tostring)
      + (if $digits > 0 then "." + ($n % $scale + $scale | tostring | .[1:]) else "" end)
  end;
