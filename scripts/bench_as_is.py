#!/usr/bin/env python3
"""Set `run --on jvm --as-is` beside jcstress, on jcstress's own samples.

SAMPLES is their source folder. LOG is what `org.openjdk.jcstress.Main -tb 10m -v` printed for them on the same two CPUs
and the same JVM, and SECONDS is how long that took. litmuslab gets a tenth of that time, javac included. The report is
Markdown, on standard output:

    cargo build --release && scripts/bench_as_is.py SAMPLES LOG SECONDS > results/as-is.md
"""

import argparse
import json
import re
import statistics
import subprocess
import time
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from benchmarking import ROOT, describe_host, keep_to_two_cpus, table

PACKAGE = "org.openjdk.jcstress.samples."

# A class may overrun its share, so a little of the tenth is kept back.
SHARE_OF_TIME = 0.096

ROW = re.compile(r"^\s*(.*?)\s+([\d,]+)\s+<?[\d.]+%\s+(Acceptable|Interesting|Forbidden|Unknown)\b", re.MULTILINE)


@dataclass
class Result:
    counts: Counter[str] = field(default_factory=Counter)
    interesting: set[str] = field(default_factory=set)
    seconds: float = 0

    def interesting_count(self) -> int:
        return sum(self.counts[outcome] for outcome in self.interesting)

    def rate(self) -> float:
        return self.interesting_count() / self.seconds


def read_jcstress(log: Path, seconds: float) -> dict[str, Result]:
    """jcstress does not time a test, so each gets the share of the whole that its forks make up."""
    running, final = log.read_text().split("RUN RESULTS:")
    forks = Counter(re.findall(r"^\.+ \[\w+\] (\S+)", running, re.MULTILINE))
    results: dict[str, Result] = {}
    for name, text in re.findall(r"^\.+ \[\w+\] (\S+)(.*?)(?=^\.{5,} |\Z)", final, re.MULTILINE | re.DOTALL):
        result = results[name] = Result(seconds=seconds * forks[name] / forks.total())
        for outcome, count, expect in ROW.findall(text):
            result.counts[outcome] = int(count.replace(",", ""))
            if expect == "Interesting":
                result.interesting.add(outcome)
    return results


def run_litmuslab(program: Path, samples: Path, budget: float) -> tuple[dict[str, Result], Counter[str], float]:
    """Each class is charged its share of the time that goes on javac and on starting JVMs."""
    command = ["run", "--on", "jvm", "--as-is", str(samples), "--total-time", f"{budget:.0f}s", "--format", "json"]
    start = time.perf_counter()
    output = subprocess.run([program, *command], capture_output=True, text=True, check=False).stdout
    elapsed = time.perf_counter() - start
    records = [json.loads(line) for line in output.splitlines()]
    stretch = elapsed / sum(record["seconds"] for record in records)
    results = {
        record["test"]: Result(
            Counter({row["outcome"]: row["count"] for row in record["outcomes"]}),
            {row["outcome"] for row in record["outcomes"] if row["expect"] == "interesting"},
            record["seconds"] * stretch,
        )
        for record in records
        if record["iterations"]
    }
    return results, Counter(record["grade"] for record in records), elapsed


def list_outcomes(title: str, seen: dict[str, Result], other: dict[str, Result]) -> None:
    rows: list[list[object]] = [
        [name.removeprefix(PACKAGE), f"`{outcome}`", f"{count:,}"]
        for name, result in sorted(seen.items())
        for outcome, count in result.counts.items()
        if count and name in other and not other[name].counts[outcome]
    ]
    print(f"{title}: {len(rows)}.\n")
    if rows:
        table(["Test", "Outcome", "Times"], *rows)


def compare_rates(ours: dict[str, Result], theirs: dict[str, Result]) -> None:
    names = [name for name in sorted(theirs) if name in ours and ours[name].rate() and theirs[name].rate()]
    ratios = {name: ours[name].rate() / theirs[name].rate() for name in names}
    print("## Interesting outcomes a second\n")
    print("A test's time is its share of the whole run: for jcstress by its forks, and for litmuslab by its own time.")
    mean = statistics.geometric_mean(ratios.values())
    print(f"Over the {len(names)} tests in which both saw one, the geometric mean of the ratios is **{mean:,.1f}**.\n")
    rows: list[list[object]] = [
        [name.removeprefix(PACKAGE), f"{ours[name].rate():,.1f}", f"{theirs[name].rate():,.1f}", f"{ratio:,.1f}"]
        for name, ratio in ratios.items()
    ]
    table(["Test", "litmuslab", "jcstress", "Ratio"], *rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("samples", type=Path, metavar="SAMPLES")
    parser.add_argument("log", type=Path, metavar="LOG")
    parser.add_argument("seconds", type=float, metavar="SECONDS")
    parser.add_argument("--bin", type=Path, default=ROOT / "target/release/litmuslab")
    arguments = parser.parse_args()
    keep_to_two_cpus(parser)
    theirs = read_jcstress(arguments.log, arguments.seconds)
    ours, grades, elapsed = run_litmuslab(arguments.bin, arguments.samples, arguments.seconds * SHARE_OF_TIME)
    print(f"# jcstress's samples\n\nWritten by `scripts/bench_as_is.py` on two CPUs of {describe_host()}.\n")
    table(
        ["Tool", "Tests run", "Seconds"],
        ["jcstress `-tb 10m`", len(theirs), f"{arguments.seconds:,.0f}"],
        ["litmuslab", len(ours), f"{elapsed:,.0f}"],
    )
    print(f"litmuslab's grades: {', '.join(f'{count} {grade}' for grade, count in grades.most_common())}.\n")
    if "[N/A] Testing @Contended" in arguments.log.read_text():
        print("jcstress's check for `@Contended` failed, so it ran without padding its results.")
        print("That lowers its rates, and the ratios below are too high by as much.\n")
    print(f"## Outcomes\n\njcstress saw {sum(len(+result.counts) for result in theirs.values())} outcomes.\n")
    list_outcomes("Seen only by jcstress", theirs, ours)
    list_outcomes("Seen only by litmuslab, in the tests that both ran", ours, theirs)
    compare_rates(ours, theirs)


if __name__ == "__main__":
    main()
