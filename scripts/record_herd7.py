#!/usr/bin/env python3
"""Generate tests for each hardware model and for RC11, and record herd7's answers to them in tests/herd7/.

`cargo test` then compares our models with those answers, on a machine that has no herd7:

    cargo build --release && scripts/record_herd7.py
"""

import argparse
import json
import random
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

# Each of our models has the dialect of its tests, their links, and herd7's own file for the same model.
# `sfence` and `lfence` are left out: herd7 forbids store buffering across them, and x86 really shows it.
MODELS = {
    "x86-tso": ("X86_64", "po,mfence", "x86tso-mixed.cat"),
    "armv8": ("AArch64", "all", "aarch64.cat"),
    "power": ("PPC", "all", "ppc.cat"),
    "rc11": ("C", "all", "rc11.cat"),
    "rvwmo": ("RISCV", "all,rmw,exch,amo.ldadd", "riscv.cat"),
    "x86-tso-mixed": ("X86_64", "po,mfence", "x86tso-mixed.cat"),
    "armv8-mixed": ("AArch64", "po,dmb.sy,addr,data,amo.swp", "aarch64.cat"),
}

# Each kind of test fills the sample up to a total.
# herd7 bounds loops in another way, so the random programs have only branches.
SAMPLES = [
    (100, ["--size", "4", "--modes", "all"]),
    (200, ["--size", "6", "--threads", "3"]),
    (300, ["--random", "300", "--modes", "all", "--flow", "branches"]),
]

# These have no `xchg`, which herd7's file for x86 lets read its own write.
MIXED_SAMPLES = [
    (150, ["--size", "4", "--parts", "q0,w0,w4"]),
    (300, ["--random", "300", "--size", "5", "--parts", "q0,w0,w4"]),
]


def generate(program: Path, dialect: str, links: str, is_mixed: bool) -> list[str]:
    """Give the texts of a sample that is the same on every run."""
    texts: list[str] = []
    for total, options in MIXED_SAMPLES if is_mixed else SAMPLES:
        with tempfile.TemporaryDirectory() as folder:
            command = [str(program), "gen", "--dialect", dialect, "--links", links, *options, "--out", folder]
            subprocess.run(command, check=True, capture_output=True)
            fresh = [text for path in sorted(Path(folder).iterdir()) if (text := path.read_text()) not in texts]
        texts += random.Random(1).sample(fresh, min(total - len(texts), len(fresh)))
    return texts


def answer(herd: list[str], cat: str, text: str) -> dict[str, object]:
    with tempfile.NamedTemporaryFile("w", suffix=".litmus") as test:
        test.write(text)
        test.flush()
        log = subprocess.run([*herd, "-model", cat, test.name], check=True, capture_output=True, text=True).stdout
    lines = log.splitlines()
    rows = lines[2 : 2 + int(lines[1].removeprefix("States "))]
    states = [re.findall(r"\[?([\w:]+)\]?=(-?\d+);", row) for row in rows]
    return {
        "keys": [key for key, _ in states[0]],
        "states": [[int(value) for _, value in state] for state in states],
        "undefined": "Undef" in lines,
        "test": text,
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--bin", type=Path, default=ROOT / "target/release/litmuslab")
    parser.add_argument("--herd7", default="herd7", metavar="COMMAND", help="herd7, with any options that it needs")
    arguments = parser.parse_args()
    herd = shlex.split(arguments.herd7)
    version = subprocess.run([*herd, "-version"], check=True, capture_output=True, text=True).stdout.split(",")[0]

    for model, (dialect, links, cat) in MODELS.items():
        records: list[dict[str, object]] = [{"herd7": version.strip(), "model": cat}]
        is_mixed = model.endswith("-mixed")
        command = [*herd, "-variant", "mixed"] if is_mixed else herd
        records += [answer(command, cat, text) for text in generate(arguments.bin, dialect, links, is_mixed)]
        lines = [json.dumps(record, separators=(",", ":")) + "\n" for record in records]
        (ROOT / "tests/herd7" / f"{model}.jsonl").write_text("".join(lines))
        print(f"{model}: {len(records) - 1} tests")
    return 0


if __name__ == "__main__":
    sys.exit(main())
