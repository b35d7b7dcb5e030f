#!/usr/bin/python3
# SPDX-License-Identifier: MIT
"""The work of ./run mutate. All mutants are compiled into one program, so each costs only a run."""

import shutil
import signal
import subprocess
import sys
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from mutants import Function, Mutant, find_functions, with_all_mutants

CORE = Path("kernel/core")
SELFTESTS = Path("tests/kernel/selftests")
CORE_TESTS = Path("tests/kernel/core")
EQUIVALENTS = CORE_TESTS / "equivalent-mutants.txt"

# Nobody reads the sanitizer's reports, and the cases check for leaks themselves.
ENVIRONMENT = {"ASAN_OPTIONS": "detect_leaks=0:symbolize=0"}


@dataclass
class Case:
    name: str
    microseconds: int
    functions: set[int]


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def write_sources(folder: Path) -> list[Function]:
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(CORE.parent / "uapi", folder / "uapi")
    (folder / "core").mkdir()
    functions: list[Function] = []
    for path in sorted(CORE.glob("*.[ch]")):
        found = find_functions(path)
        for function in found:
            function.number = len(functions)
            first = 1 + sum(len(earlier.mutants) for earlier in functions)
            for number, mutant in enumerate(function.mutants, first):
                mutant.number = number
            functions.append(function)
        (folder / "core" / path.name).write_text(with_all_mutants(path, found))
    return functions


def build(folder: Path, functions: list[Function]) -> Path:
    sources = [
        *folder.glob("core/*.c"), *SELFTESTS.glob("conform_*.c"), *CORE_TESTS.glob("*.c"),
        *(SELFTESTS / name for name in ("check.c", "job.c", "planes.c", "session.c")),
    ]
    program = folder / "runner"
    # The sanitizers catch a mutant that only reads past an array. The pattern makes a mutant that
    # reads an unset variable behave the same in every run.
    subprocess.run([
        "gcc", "-std=gnu11", "-O0", "-w", "-pipe", "-pthread", "-ftrivial-auto-var-init=pattern",
        "-fsanitize=address,bounds-strict", "-fsanitize-undefined-trap-on-error",
        "-I/usr/include/libdrm", f"-I{CORE.parent}", "-D_GNU_SOURCE", "-DQUIET_MS=1",
        f"-DFUNCTIONS={len(functions)}", *map(str, sources), "-o", str(program),
    ], check=True)
    return program


def survey(program: Path) -> list[Case]:
    """Runs the cases with no mutant, to learn how long each takes and which functions it reaches."""
    result = subprocess.run([program], stdout=subprocess.PIPE, text=True, env=ENVIRONMENT)
    if result.returncode != 0:
        raise SystemExit("run: the cases fail without any mutant: fix that first")
    lines = (line.split() for line in result.stdout.splitlines())
    return [Case(name, int(time), set(map(int, reached))) for name, time, *reached in lines]


def read_equivalents() -> set[str]:
    """The file has paragraphs: a reason on lines that start with #, then the mutants' names."""
    names: set[str] = set()
    for paragraph in EQUIVALENTS.read_text().split("\n\n"):
        if not paragraph.startswith("#"):
            raise SystemExit(f"run: {EQUIVALENTS} gives no reason for {paragraph}")
        names.update(line for line in paragraph.splitlines() if not line.startswith("#"))
    return names


def test_function(program: Path, seconds: str, function: Function,
                  cases: list[Case]) -> list[tuple[Mutant, str | None, int]]:
    """Returns each mutant with the case that failed, if any, and the runner's exit status."""
    cases = [case for case in cases if function.number in case.functions]
    kills: Counter[str] = Counter()
    results: list[tuple[Mutant, str | None, int]] = []
    for mutant in function.mutants:
        # A case that has killed a mutant of this function is likely to kill the next one too.
        cases.sort(key=lambda case: (-kills[case.name], case.microseconds))
        run = subprocess.run([str(program), str(mutant.number), seconds, *(case.name for case in cases)],
                             stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True, env=ENVIRONMENT)
        killer = run.stdout.split()[-1] if run.returncode != 0 else None
        if killer and run.returncode != -signal.SIGALRM:
            kills[killer] += 1
        results.append((mutant, killer, run.returncode))
    return results


def test_all(program: Path, seconds: str, functions: list[Function], equivalents: set[str]) -> bool:
    cases = survey(program)
    counts: Counter[str] = Counter()
    with open(program.parent / "log", "w", buffering=1) as log:
        for function in functions:
            for mutant, killer, status in test_function(program, seconds, function, cases):
                if mutant.name in equivalents:
                    outcome = "listed but killed" if killer else "equivalent"
                elif killer:
                    outcome = "timed out" if status == -signal.SIGALRM else "killed"
                else:
                    outcome = "survived"
                counts[outcome] += 1
                line = f"{outcome}\t{function.file}:{mutant.line}\t{mutant.name}\t{killer or ''}".rstrip()
                print(line, file=log)
                if outcome in ("survived", "listed but killed"):
                    print(line, flush=True)

    print(f"{counts.total()} mutants: {counts['killed'] + counts['timed out']} killed "
          f"({counts['timed out']} by the time limit), {counts['equivalent']} equivalent, "
          f"{counts['survived']} survived")
    return not counts["survived"] and not counts["listed but killed"]


def main(folder: Path, seconds: str, names: list[str]) -> bool:
    equivalents = read_equivalents()
    say(f"Building the mutants in {folder}")
    functions = write_sources(folder)
    for name in names:
        if not any(name in (function.file, function.name) for function in functions):
            raise SystemExit(f"run: {CORE} has no file or function '{name}'")
    program = build(folder, functions)

    stale = equivalents - {mutant.name for function in functions for mutant in function.mutants}
    for name in sorted(stale):
        print(f"listed but no longer exists\t{name}")
    chosen = [function for function in functions if not names or {function.file, function.name} & set(names)]
    say(f"Running the cases; {folder / 'log'} shows the progress")
    return test_all(program, seconds, chosen, equivalents) and not stale


if __name__ == "__main__":
    sys.exit(0 if main(Path(sys.argv[1]), sys.argv[2], sys.argv[3:]) else 1)
