#!/usr/bin/env python3
"""Run the studies on this machine, and write their pages, plots and data into results/studies/.

cargo build --release && scripts/write_studies.py
"""

import argparse
import gzip
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarking import ROOT, describe_host

STUDIES = ["tso", "iriw", "atomicity", "bmm", "jam", "cookbook", "transforms", "jvm", "compilers"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--bin", type=Path, default=ROOT / "target/release/litmuslab")
    parser.add_argument("--out", type=Path, default=ROOT / "results/studies")
    parser.add_argument("--only", nargs="+", choices=STUDIES, default=STUDIES)
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    # A study sets aside what its folder holds. Here the earlier results are in git, so they are replaced.
    with tempfile.TemporaryDirectory() as scratch:
        commands = [[arguments.bin.resolve(), "study", name, "--out", "."] for name in arguments.only]
        statuses = [subprocess.run(command, cwd=scratch, check=False).returncode for command in commands]
        for file in Path(scratch).iterdir():
            if file.suffix == ".jsonl":
                (arguments.out / f"{file.name}.gz").write_bytes(gzip.compress(file.read_bytes(), mtime=0))
            else:
                (arguments.out / file.name).write_bytes(file.read_bytes())
    questions = {name: json.loads((arguments.out / f"{name}.json").read_text())["question"] for name in STUDIES}
    links = "".join(f"- [`{name}`]({name}.md): {question}\n" for name, question in questions.items())
    (arguments.out / "README.md").write_text(
        f"# Studies\n\nWritten by `scripts/write_studies.py`, on {describe_host()}.\n"
        f"[The manual](../../docs/studies.md) has the methods, and says what the files hold.\n\n{links}"
    )
    return max(statuses)


if __name__ == "__main__":
    sys.exit(main())
