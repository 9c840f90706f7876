#!/usr/bin/env python3
"""Measure how long the cat models take on the corpus tests that are hard for them.

If herd7 is on PATH, it runs beside litmuslab wherever it has the model. The report is Markdown:

    cargo build --release && scripts/bench_models.py CORPUS > results/models.md
"""

import argparse
import json
import shutil
import statistics
import subprocess
import sys
from pathlib import Path

from benchmarking import ROOT, describe_host, timed

FIG6 = ["c/popl15/fig6.litmus", "c/popl15/fig6_translated.litmus"]
CASES = [
    *((test, "jam19") for test in [*FIG6, "x86/herd/6.SB.litmus", "x86/herd/6.SB+Prefetch.litmus"]),
    *((test, "rc11") for test in FIG6),
]
HERD7_MODELS = {"rc11": "rc11.cat"}


def herd7_columns(test: Path, model: str, ours: float, limit: float) -> str:
    if model not in HERD7_MODELS or not shutil.which("herd7"):
        return "not run | "
    try:
        output, seconds = timed(["herd7", "-macros", "c11.def", "-model", HERD7_MODELS[model], test], limit=limit)
    except subprocess.TimeoutExpired:
        return f"over {limit:.0f} | over {limit / ours:,.0f}"
    assert "Observation" in output, f"herd7 gave no answer for {test}"
    return f"{seconds:.1f} | {seconds / ours:,.0f}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("corpus", metavar="CORPUS", type=Path)
    parser.add_argument("--bin", type=Path, default=ROOT / "target/release/litmuslab")
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--limit", type=float, default=100, help="seconds after which herd7 is stopped")
    arguments = parser.parse_args()

    print("# Hard tests for the cat models\n")
    print(f"Written by `scripts/bench_models.py`. One CPU of {describe_host('herd7')}.\n")
    print(
        f"Times are seconds from start to exit: for litmuslab the median of {arguments.runs} runs, for herd7 one run."
    )
    print("herd7 uses its own file for the model, and has none for JAM19.\n")
    print("| Test | Model | States | Complete | Target | litmuslab | herd7 | Ratio |")
    print("| --- | --- | ---: | --- | --- | ---: | ---: | ---: |")
    for name, model in CASES:
        test = arguments.corpus.resolve() / name
        command: list[str | Path] = [arguments.bin.resolve(), "allowed", "--format", "json", "--model", model, test]
        runs = [timed(command) for _ in range(arguments.runs)]
        answer, seconds = json.loads(runs[0][0])["models"][model], statistics.median(wall for _, wall in runs)
        found = f"{len(answer['states']):,} | {'yes' if answer['complete'] else 'NO'} | {answer['observation']}"
        peer = herd7_columns(test, model, seconds, arguments.limit)
        print(f"| {test.stem} | `{model}` | {found} | {seconds:.3f} | {peer} |")
    return 0


if __name__ == "__main__":
    sys.exit(main())
