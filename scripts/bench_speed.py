#!/usr/bin/env python3
"""Measure litmuslab against litmus7 and herd7, side by side, on two CPUs and with no tuning flags.

CORPUS has the folders x86, x86_64, ppc, aarch64, riscv and linux of outside tests. A peer that is not on PATH is left
out. Memory is measured with GNU time. The report is Markdown, on standard output:

    cargo build --release && scripts/bench_speed.py CORPUS --suite SUITE --baseline OLD > results/speed.md
"""

import argparse
import json
import os
import random
import re
import shutil
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarking import PINNED, ROOT, describe_host, footprint, keep_to_two_cpus, litmus7_sample, table, timed

SETTINGS = [f"{PINNED} -barrier userfence", f"{PINNED} -barrier timebase", f"{PINNED} -barrier userfence -stride 1"]
LEVERS = ["bursts", "clog", "stall", "ownership", "layout", "delays", "search", "switches", "placement"]
MODEL_FOLDERS = {
    "x86_64/basic-4-thread-extra": "x86-tso",
    "ppc/dartagnan": "power",
    "aarch64/dartagnan": "armv8",
    "riscv": "rvwmo",
}

Record = dict[str, Any]
Words = Sequence[str | Path]


@dataclass
class Bench:
    binary: Path
    baseline: Path | None
    corpus: Path
    suite: Path
    scratch: Path
    tests: int
    seed: int
    lkmm: Path | None = None

    def records(self, *arguments: str | Path, binary: Path | None = None) -> tuple[list[Record], float]:
        output, seconds = timed([binary or self.binary, *arguments, "--format", "json"])
        return [json.loads(line) for line in output.splitlines()], seconds

    def binaries(self) -> dict[str, Path]:
        return {"litmuslab": self.binary} | ({"Baseline": self.baseline} if self.baseline else {})

    def survey(self, *folders: str) -> list[Record]:
        """What x86-TSO says of each test, with its number of threads."""
        records, _ = self.records("allowed", "--model", "x86-tso", *(self.corpus / folder for folder in folders))
        for record in records:
            record["threads"] = threads_of(record)
        return records

    def weak_tests(self) -> list[Record]:
        weak = [record for record in self.survey("x86_64/relax-2-thread") if allows_target(record)]
        return random.Random(self.seed).sample(weak, self.tests)

    def forget_kernels(self) -> None:
        shutil.rmtree(os.environ["LITMUSLAB_CACHE"], ignore_errors=True)

    def litmus7(self, setting: str, tests: Words) -> Path:
        """Generates and compiles the tests, and gives their folder."""
        folder = Path(tempfile.mkdtemp(dir=self.scratch))
        timed(["litmus7", *setting.split(), "-o", folder, *tests])
        timed(["make", "-j2"], folder)
        return folder


def threads_of(record: Record) -> int:
    return len(set(re.findall(r"\bP\d+\b(?=\s*[|;])", Path(record["file"]).read_text("latin-1"))))


def allows_target(record: Record) -> bool:
    return bool(record["models"]["x86-tso"]["observation"] != "never")


def rate_of(record: Record) -> float:
    return float(record["hardware"]["positive"] / record["hardware"]["seconds"])


def rate(bench: Bench) -> None:
    tests = bench.weak_tests()
    folders = [
        bench.litmus7(setting, [test["file"] for test in tests]) for setting in SETTINGS if shutil.which("litmus7")
    ]
    rows = []
    for test in tests:
        ours = rate_of(bench.records("run", "--time", "300ms", test["file"])[0][0])
        samples = [litmus7_sample(folder, Path(test["file"]).stem) for folder in folders]
        rows.append(
            (test["test"], max(ours, 1), max((max(seen, 1) / seconds for seen, seconds, _ in samples), default=1))
        )
    ratios = [ours / theirs for _, ours, theirs in rows]
    print(
        f"## Rate\n\nTargets seen each second, on {len(tests)} tests drawn from those of `x86_64/relax-2-thread` whose"
    )
    print("target TSO allows. litmuslab has `--time 300ms`, tuning included. litmus7 has the best of `userfence`,")
    print(
        "`timebase` and `userfence -stride 1` for each test; where it saw nothing, it is credited with one sighting.\n"
    )
    means = [statistics.geometric_mean(row[column] for row in rows) for column in (1, 2)]
    rows = [("geometric mean", means[0], means[1]), *sorted(rows, key=lambda row: row[1] / row[2])]
    cells = [[name, f"{ours:,.0f}", f"{theirs:,.0f}", f"{ours / theirs:,.0f}"] for name, ours, theirs in rows]
    table(*(row[: 4 if folders else 2] for row in [["Test", "litmuslab", "litmus7", "Ratio"], *cells]))
    if folders:
        print(f"The lowest ratio is {min(ratios):.1f}.\n")


def share(part: int, whole: int) -> str:
    return f"{part:,} of {whole:,} ({part / whole:.2%})"


def states_seen(records: list[Record], beyond_sc: bool) -> str:
    seen = allowed = 0
    for record in records:
        states = {tuple(state) for state in record["models"]["x86-tso"]["states"]}
        if beyond_sc:
            states -= {tuple(state) for state in record["models"]["sc"]["states"]}
        allowed += len(states)
        seen += len(states & {tuple(bar["state"]) for bar in record["hardware"]["histogram"]})
    return share(seen, allowed)


def exact(records: list[Record]) -> str:
    return share(sum(record["models"]["x86-tso"]["verdict"] == "exact" for record in records), len(records))


def coverage(bench: Bench) -> None:
    programs = bench.scratch / "pairs"
    timed([bench.binary, "gen", *f"--random 300 --threads 2 --size 8 --seed {bench.seed} --out".split(), programs])
    columns, times = [], []
    for name, binary in bench.binaries().items():
        bench.forget_kernels()
        suite, seconds = bench.records("run", "--until-covered", "--time", "300ms", bench.suite, binary=binary)
        larger = [record for record in suite if threads_of(record) > 2]
        pairs = [record for record in suite if threads_of(record) == 2]
        generated, _ = bench.records("run", "--until-covered", "--time", "1s", programs, binary=binary)
        cells = [states_seen(larger, True), exact(larger), exact(pairs), f"{seconds:.0f} s"]
        columns.append([name, *cells, states_seen(generated, False)])
        times.append(seconds)
    labels = [
        "Work",
        "Three and four threads: allowed states that SC forbids, seen",
        "Three and four threads: tests with the verdict `exact`",
        "Two threads: tests with the verdict `exact`",
        f"All {len(suite):,} files, from a cold cache",
        "300 random two-thread programs of 8 accesses, 1 s each: states seen",
    ]
    print(
        f"## Coverage\n\n`run --until-covered` against x86-TSO. The suite is `{bench.suite.name}`, at 300 ms a test.\n"
    )
    table(*zip(labels, *columns, strict=True))
    if bench.baseline:
        print(f"The suite took {times[0] / times[1]:.2f} times as long as with the baseline.\n")


def throughput(bench: Bench) -> None:
    runs: dict[str, tuple[Path, Words]] = {name: (binary, []) for name, binary in bench.binaries().items()}
    runs["litmuslab, without stress"] = (bench.binary, ["--no-lever", "clog,delays,stall,ownership"])
    samples: dict[str, list[Record]] = {name: [] for name in runs}
    for _ in range(5):
        for name, (binary, options) in runs.items():
            samples[name] += bench.records("run", "SB", "-n", "200M", *options, binary=binary)[0]
    rows = []
    for name, records in samples.items():
        rates = [record["hardware"]["iterations"] / record["hardware"]["seconds"] / 1e6 for record in records]
        targets = statistics.median(map(rate_of, records)) / 1e6
        rows.append(
            [name, f"{statistics.median(rates):.0f}", f"{min(rates):.0f} to {max(rates):.0f}", f"{targets:.0f}"]
        )
    print("## Throughput\n\n`run SB -n 200M`, five times by turns, in millions a second.\n")
    table(["Run", "Executions, median", "Executions, range", "Targets, median"], *rows)


def folder(bench: Bench) -> None:
    path = bench.corpus / "x86_64/relax-2-thread"
    bench.forget_kernels()
    records, ours = bench.records("run", "--until-covered", "--time", "1s", path)
    print("## A whole folder\n")
    print(f"Building and covering the {len(records)} tests of `x86_64/relax-2-thread` took {ours:.1f} s.")
    if shutil.which("litmus7"):
        start = time.perf_counter()
        timed(["sh", "run.sh"], bench.litmus7("-a 2", sorted(path.glob("*.litmus"))))
        theirs = time.perf_counter() - start
        print(
            f"litmus7, with `make -j2` and its default count, took {theirs:.0f} s: {theirs / ours:.0f} times as long."
        )
    print()


def startup(bench: Bench) -> None:
    test, ours, theirs = ROOT / "tests-litmus/two-threads/SB.litmus", [], []
    for _ in range(5):
        bench.forget_kernels()
        ours.append(timed([bench.binary, "run", "SB"])[1])
        theirs += [timed(["litmus7", test], bench.scratch)[1]] if shutil.which("litmus7") else []
    print(f"## Start-up\n\nWith a cold cache, `run SB` took a median of {statistics.median(ours):.2f} s.")
    if theirs:
        median = statistics.median(theirs)
        print(f"`litmus7 SB.litmus` took {median:.2f} s: {median / statistics.median(ours):.1f} times as long.")
    print()


def models(bench: Bench) -> None:
    one_cpu: Words = ["taskset", "-c", str(min(os.sched_getaffinity(0)))]
    rows = []
    for name, model in MODEL_FOLDERS.items():
        files = sorted((bench.corpus / name).rglob("*.litmus"))
        command: Words = [bench.binary, "allowed", "--model", model, *files]
        one, both = (statistics.median(timed([*prefix, *command])[1] for _ in range(5)) for prefix in (one_cpu, []))
        row = [f"`{name}`", f"{one:.3f} s", f"{both:.3f} s"]
        if shutil.which("herd7"):
            log, theirs = timed([*one_cpu, "herd7", *files])
            answered = log.count("\nObservation ")
            row += [f"{theirs:.1f} s", f"{answered} of {len(files)}", f"{theirs / one:.0f}"]
        rows.append(row)
    print("## Models\n\nThe allowed sets of a folder under its architecture's model.\n")
    table(["Folder", "One CPU", "Two CPUs", "herd7, one CPU", "herd7 answered", "Ratio"][: len(rows[0])], *rows)


def linux(bench: Bench) -> None:
    if not bench.lkmm or not shutil.which("herd7"):
        return
    one_cpu: Words = ["taskset", "-c", str(min(os.sched_getaffinity(0)))]
    files = sorted((bench.corpus / "linux").rglob("*.litmus"))
    command: Words = [*one_cpu, bench.binary, "allowed", "--format", "json", "--model", bench.lkmm, *files]
    runs = [timed([*command]) for _ in range(5)]
    ours = statistics.median(seconds for _, seconds in runs)
    log, theirs = timed([*one_cpu, "herd7", "-conf", bench.lkmm.name, *files], bench.lkmm.parent)
    answered = [runs[0][0].count('"complete":true'), log.count("\nObservation ")]
    print("## Linux\n\nThe folder `linux` under Linux 6.1's model, on one CPU.\n")
    table(
        ["", "Time", "Answered", "Ratio"],
        ["litmuslab", f"{ours:.3f} s", f"{answered[0]} of {len(files)}", f"{theirs / ours:.0f}"],
        ["herd7", f"{theirs:.1f} s", f"{answered[1]} of {len(files)}", ""],
    )


def growth(bench: Bench) -> None:
    files = sorted((bench.corpus / "x86_64/relax-2-thread").glob("*.litmus"))[:570]
    whole = [bench.corpus / "x86", bench.corpus / "x86_64"]
    runs: dict[str, Words] = {
        "57 tests, 200k iterations": ["-n", "200k", *files[::10]],
        "570 tests, 200k iterations": ["-n", "200k", *files],
        "SB, 20M iterations": ["-n", "20M", "SB"],
        "SB, 200M iterations": ["-n", "200M", "SB"],
        "All x86 tests, 50k iterations": ["-n", "50k", *whole],
    }
    timed([bench.binary, "run", "-n", "1", "SB", *whole])
    figures = {name: footprint([bench.binary, "run", *arguments]) for name, arguments in runs.items()}
    print("## Growth\n\nWith a warm cache. Memory is the peak of the largest process.\n")
    table(
        ["Run", "Time", "Memory"],
        *([name, f"{seconds:.2f} s", f"{size:.0f} MB"] for name, (seconds, size) in figures.items()),
    )


def place(bench: Bench) -> None:
    """The machine's mood drifts, so the end of one batch is set against the start of the next."""
    weak = [test["file"] for test in bench.weak_tests()]
    batches = [bench.records("run", "--time", "30ms", *(weak * 10))[0] for _ in range(9)]
    starts, ends = (
        [statistics.geometric_mean(max(rate_of(record), 1) for record in batch[part]) for batch in batches]
        for part in (slice(len(weak)), slice(-len(weak), None))
    )
    ratios = [end / start for end, start in zip(ends, starts[1:], strict=False)]
    print(f"## Place in a batch\n\nAt the end of a batch of {len(batches[0])}, tests had a median of")
    print(f"{statistics.median(ratios):.2f} times their rate at the start of the next one.")
    print(f"Over {len(ratios)} pairs of batches that ran from {min(ratios):.2f} to {max(ratios):.2f}.\n")


def levers(bench: Bench) -> None:
    weak, programs = [test["file"] for test in bench.weak_tests()], bench.scratch / "random"
    timed([bench.binary, "gen", "--random", "200", "--threads", "2", "--seed", str(bench.seed), "--out", programs])
    choices: dict[str, Words] = {"nothing": [], **{f"`{lever}`": ["--no-lever", lever] for lever in LEVERS}}
    rates: dict[str, list[float]] = {name: [] for name in choices}
    for test in weak:
        for name, options in choices.items():
            rates[name].append(max(rate_of(bench.records("run", "--time", "300ms", *options, test)[0][0]), 1))
    rows = []
    for name, options in choices.items():
        records, _ = bench.records("run", "--until-covered", "--time", "100ms", "--no-control", *options, programs)
        unseen = sum(len(one["models"]["x86-tso"]["states"]) - len(one["hardware"]["histogram"]) for one in records)
        ratios = [ours / usual for ours, usual in zip(rates[name], rates["nothing"], strict=True)]
        rows.append([name, f"{statistics.geometric_mean(ratios):.3f}", f"{min(ratios):.5f}", unseen])
    states = sum(len(record["models"]["x86-tso"]["states"]) for record in records)
    print(
        "## Levers\n\nThe rate of the weak tests with `--no-lever`, as a share of that with all levers; and how many of"
    )
    print(f"the {states} states of 200 random two-thread programs were not seen in 100 ms a test.\n")
    table(["Without", "Rate, geometric mean", "Rate, worst test", "States not seen"], *rows)


PARTS: list[Callable[[Bench], None]] = [
    rate,
    coverage,
    throughput,
    folder,
    startup,
    models,
    linux,
    growth,
    place,
    levers,
]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("corpus", metavar="CORPUS", type=Path)
    parser.add_argument("--bin", type=Path, default=ROOT / "target/release/litmuslab")
    parser.add_argument("--baseline", type=Path, help="an earlier litmuslab, to be measured in the same run")
    parser.add_argument("--suite", type=Path, help="a folder or list of x86 tests, in place of CORPUS/x86_64")
    parser.add_argument("--lkmm", type=Path, help="what scripts/linux-model prints")
    parser.add_argument("--only", nargs="+", choices=[part.__name__ for part in PARTS])
    parser.add_argument("--tests", type=int, default=24, help="how many weak tests to draw")
    parser.add_argument("--seed", type=int, default=1, help="for drawing them")
    arguments = parser.parse_args()
    keep_to_two_cpus(parser)
    print(f"# Speed\n\nWritten by `scripts/bench_speed.py`. Two CPUs of {describe_host('litmus7')}.")
    print("Times compare only within a part. [CONTRIBUTING.md](../CONTRIBUTING.md#benchmarks) names the baseline.\n")
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        os.environ["LITMUSLAB_CACHE"] = str(scratch / "cache")
        corpus = arguments.corpus.resolve()
        baseline = arguments.baseline and arguments.baseline.resolve()
        suite = (arguments.suite or corpus / "x86_64").resolve()
        bench = Bench(arguments.bin.resolve(), baseline, corpus, suite, scratch, arguments.tests, arguments.seed)
        bench.lkmm = arguments.lkmm and arguments.lkmm.resolve()
        for part in PARTS:
            if not arguments.only or part.__name__ in arguments.only:
                part(bench)
    return 0


if __name__ == "__main__":
    sys.exit(main())
