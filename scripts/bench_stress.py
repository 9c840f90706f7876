#!/usr/bin/env python3
"""Measure litmuslab-stress beside plain threads, and beside the compiled kernel of the same test.

DEQUE is a test file that races crossbeam-deque under the name `subject`. It is built against the packaged crates,
outside the checkout, with versions 0.8.0 and 0.8.1. With --baseline, kernels are compared with those of an older build
too. The report is Markdown, on standard output:

    cargo build --release && scripts/bench_stress.py DEQUE > results/stress.md
"""

import argparse
import json
import re
import shutil
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

from benchmarking import ROOT, describe_host, keep_to_two_cpus, table, timed

RUNS = 9
CATCHES = 20
CLEAN_RUNS = 3

WAYS = {
    "scope": "A loop of `thread::scope`",
    "barrier": "Two threads and a `std::sync::Barrier`",
    "closures": "Closures with an `Arc`",
    "shared": "Closures with `shared`",
    "kernel": "`litmuslab run SB`",
}

# The executions and the weak outcomes of one second.
Rates = tuple[float, float]


def kernel_rates(program: Path, test: str) -> Rates:
    output, _ = timed([program, "run", test, "--time", "1s", "--format", "json"])
    result = json.loads(output)["hardware"]
    return result["iterations"] / result["seconds"], result["positive"] / result["seconds"]


def compare_ways(program: Path) -> None:
    timed(["cargo", "build", "--release", "--package", "litmuslab-stress", "--example", "speed"])
    runs: list[dict[str, Rates]] = []
    for _ in range(RUNS):
        output, _ = timed([ROOT / "target/release/examples/speed"])
        run = {way: (float(total), float(weak)) for way, total, weak in re.findall(r"(\w+) \((\d+), (\d+)\)", output)}
        runs.append(run | {"kernel": kernel_rates(program, "SB")})
    print("## Store buffering\n")
    print(f"Each way ran for a second, in turn, {RUNS} times. A ratio is the median of those within each turn.\n")
    rows: list[list[object]] = []
    for way, name in WAYS.items():
        pairs = [(run[way], run["scope"], run["kernel"]) for run in runs]
        rows.append(
            [
                name,
                f"{statistics.median(own[0] for own, _, _ in pairs):,.0f}",
                f"{statistics.median(own[0] / scope[0] for own, scope, _ in pairs):,.0f}",
                f"{statistics.median(own[1] for own, _, _ in pairs):,.0f}",
                f"{statistics.median(own[1] / kernel[1] for own, _, kernel in pairs):.3f}",
                f"{statistics.median(own[1] / own[0] / (kernel[1] / kernel[0]) for own, _, kernel in pairs):.3f}",
            ]
        )
    heads = ["Executions a second", "Against `scope`", "Weak a second", "Against `run`", "Weak share against `run`"]
    table(["Way", *heads], *rows)


def build_deque(folder: Path, test: Path, version: str, profile: str) -> Path:
    project = folder / version
    if not project.exists():
        (project / "tests").mkdir(parents=True)
        shutil.copy(test, project / "tests/deque.rs")
        [stress], [harness] = folder.glob("litmuslab-stress-*"), folder.glob("litmuslab-harness-*")
        (project / "Cargo.toml").write_text(
            '[package]\nname = "deque"\nedition = "2021"\n[dependencies]\n'
            f'subject = {{ package = "crossbeam-deque", version = "0.8" }}\nlitmuslab-stress.path = "{stress}"\n'
            f'[patch.crates-io]\nlitmuslab-harness.path = "{harness}"\n'
        )
        timed(["cargo", "generate-lockfile"], project)
        # A version that was yanked can only be had this way.
        timed(["cargo", "update", "crossbeam-deque", "--precise", version], project)
    output, _ = timed(["cargo", "test", "--no-run", "--profile", profile, "--message-format=json"], project)
    return Path(re.findall(r'"executable":"([^"]+)"', output)[-1])


def try_deque(test: Path) -> None:
    print("## A published race\n")
    print("crossbeam-deque 0.8.0 has CVE-2021-32810, and 0.8.1 does not. A run that finds nothing takes ten seconds.\n")
    timed(["cargo", "package", "--workspace", "--exclude", "litmuslab", "--allow-dirty", "--no-verify"])
    rows: list[list[object]] = []
    with tempfile.TemporaryDirectory() as folder:
        for crate in (ROOT / "target/package").glob("litmuslab-[hs]*.crate"):
            shutil.unpack_archive(crate, folder, "gztar")
        for version, runs in [("0.8.0", CATCHES), ("0.8.1", CLEAN_RUNS)]:
            for profile in ["dev", "release"]:
                program = build_deque(Path(folder), test, version, profile)
                seconds, caught = [], 0
                for _ in range(runs):
                    start = time.perf_counter()
                    output = subprocess.run([program], capture_output=True, text=True, check=False).stdout
                    caught += "is forbidden" in output
                    seconds.append(time.perf_counter() - start)
                times = [f"{statistics.median(seconds):.3f}", f"{max(seconds):.3f}"]
                rows.append([version, profile, f"{caught} of {runs}", *times])
    table(["Version", "Profile", "Failed", "Median, s", "Longest, s"], *rows)


def compare_kernels(program: Path, baseline: Path) -> None:
    print("## Kernels\n")
    print(f"Kernels share the harness with closures. These are medians of {RUNS} ratios to the baseline's build.\n")
    rows: list[list[object]] = []
    for test in ["SB", "R", "RWC"]:
        pairs = [(kernel_rates(program, test), kernel_rates(baseline, test)) for _ in range(RUNS)]
        rows.append([test, *(f"{statistics.median(new[at] / old[at] for new, old in pairs):.2f}" for at in (0, 1))])
    table(["Test", "Executions a second", "Weak a second"], *rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("deque", type=Path, metavar="DEQUE")
    parser.add_argument("--bin", type=Path, default=ROOT / "target/release/litmuslab")
    parser.add_argument("--baseline", type=Path, help="another build of litmuslab")
    arguments = parser.parse_args()
    keep_to_two_cpus(parser)
    print(f"# litmuslab-stress\n\nWritten by `scripts/bench_stress.py` on two CPUs of {describe_host()}.\n")
    compare_ways(arguments.bin)
    try_deque(arguments.deque)
    if arguments.baseline:
        compare_kernels(arguments.bin, arguments.baseline)


if __name__ == "__main__":
    main()
