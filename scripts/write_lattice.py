#!/usr/bin/env python3
"""Compare neighbouring models with `litmuslab compare`, and write results/lattice.md and its figure. It needs Graphviz.

cargo build --release && scripts/write_lattice.py
"""

import argparse
import json
import subprocess
import sys
from pathlib import Path
from typing import Any

from benchmarking import ROOT, describe_host

# Each dialect has the pairs that are compared in it.
PAIRS = {
    "X86_64": "sc x86-tso, x86-tso bmm-o, x86-tso x86",
    "C": "sc x86-tso, x86-tso armv8, x86-tso rvwmo, armv8 power, sc rc11, rc11 cpp20",
    "Java": "sc bmm, bmm bmm-o, bmm rmo-op, rmo-op rmo-ro, rmo-op jmm, jmm jmm-alt, jmm-alt hmm, jmm ohmm, "
    "sc jam21, jam19 jam21, jam21 java9",
}
SIDES = ["only_first", "only_second"]

# A pair that shows no difference is compared again, for this many times as long.
PATIENCE = 3


def edge(dialect: str, found: dict[str, Any]) -> str:
    first, second = (f'"{dialect} {name}"' for name in found["models"])
    direction = ["none", "back", "forward", "both"][bool(found[SIDES[0]]) + 2 * bool(found[SIDES[1]])]
    label = ", ".join(str(found[side]["accesses"]) for side in SIDES if found[side])
    style = "dashed" if found["grade"] == "undecided" else "solid"
    names = "".join(f'"{dialect} {name}" [label="{name}"]; ' for name in found["models"])
    return f'{names}{first} -> {second} [dir={direction}, label=" {label}", style={style}];\n'


def section(dialect: str, found: dict[str, Any]) -> str:
    text = f"\n## {' and '.join(f'`{name}`' for name in found['models'])}, in {dialect}\n\n"
    text += f"{found['searched']['programs']:,} programs were tried in {found['searched']['seconds']:.0f} s."
    text += {"pass": " No difference was found.\n", "undecided": " A search was cut.\n"}.get(found["grade"], "\n")
    return text + "".join(f"\n```text\n{found[side]['test']}```\n" for side in SIDES if found[side])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--bin", type=Path, default=ROOT / "target/release/litmuslab")
    parser.add_argument("--seconds", type=int, default=10, help="for each pair")
    arguments = parser.parse_args()
    graph = 'digraph { node [shape=box, style=rounded, fontname="sans-serif"]; edge [fontname="sans-serif"];\n'
    page = (
        f"# How the models differ\n\nWritten by `scripts/write_lattice.py --seconds {arguments.seconds}`, on "
        f"{describe_host()}.\n[The manual](../docs/comparing.md) has the method.\n"
    )
    for dialect, pairs in PAIRS.items():
        graph += f'subgraph cluster_{dialect} {{ label="In {dialect}"; fontname="sans-serif"; color=grey;\n'
        for pair in pairs.split(", "):
            for seconds in [arguments.seconds, PATIENCE * arguments.seconds]:
                options = ["--dialect", dialect, "--search-time", f"{seconds}s", "--format", "json"]
                command = [arguments.bin, "compare", *pair.split(), *options]
                found = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=False).stdout)
                if found["grade"] == "fail":
                    break
            graph += edge(dialect, found)
            page += section(dialect, found)
        graph += "}\n"
    subprocess.run(["dot", "-Tsvg", "-o", ROOT / "results/lattice.svg"], input=graph + "}", text=True, check=True)
    (ROOT / "results/lattice.md").write_text(page)
    return 0


if __name__ == "__main__":
    sys.exit(main())
