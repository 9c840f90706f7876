#!/usr/bin/env python3
"""Check the manual: its links lead somewhere, its examples work, and the output that it quotes is real.

The blocks of a page are taken in order, in an empty folder.

  litmus FILE, cat FILE  The text is saved there, as for axe and java. Every litmus block must also be readable.
  sh                     Each line must succeed, unless it ends in `# exits N`.
  sh needs=X             The same, if the program X or the variable $X is there.
  console                A `$ command` must print what follows it, but for its numbers and whatever `...` stands for.
  sh no-run              These build litmuslab itself or need a cluster, so only litmuslab's options are checked.

So are the options of the examples in `--help`. A study, a soak or `fences` that would take long gets a short --time.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from benchmarking import ROOT

BLOCK = re.compile(r"^```(\w*) ?(.*?)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
LONG = re.compile(r"^litmuslab (study (tso|iriw|atomicity|bmm|jvm)|fences|soak(?!.*# exits))(?!.*--time)")
HOURS = re.compile(r"--time \d+h")
ATTEMPTS = 10


class Example(NamedTuple):
    command: str
    status: int = 0
    output: str | None = None


def anchors(page: Path) -> set[str]:
    headings = re.findall(r"^#+ (.*)$", BLOCK.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


def dead_links(page: Path) -> Iterator[str]:
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", BLOCK.sub("", page.read_text())):
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            yield f"the link to {path}#{anchor} is dead"


def options_only(lines: list[str]) -> Iterator[Example]:
    for line in lines:
        if line.startswith("litmuslab "):
            yield Example(re.split(r" [#>|]", line)[0] + " --help")


def shell_examples(mark: str, lines: list[str]) -> Iterator[Example]:
    need = mark.removeprefix("needs=")
    if mark == "no-run":
        yield from options_only(lines)
    elif need and not (os.environ.get(need[1:]) if need.startswith("$") else shutil.which(need)):
        print(f"SKIPPED, since there is no {need}: {lines[0]}")
        yield from options_only(lines)
    else:
        for line in lines:
            status = re.search(r"# exits (\d+)$", line)
            yield Example(HOURS.sub("--time 1s", LONG.sub(r"\g<0> --time 1s", line)), int(status[1]) if status else 0)


def examples(page: Path, folder: Path) -> Iterator[Example]:
    for language, mark, text in BLOCK.findall(page.read_text()):
        if language in ("litmus", "cat", "axe", "java"):
            name = mark or f"unnamed.{language}"
            (folder / name).write_text(text)
            if language == "litmus":
                yield Example(f"litmuslab show {name}")
        elif language == "console":
            command, output = text.split("\n", 1)
            yield Example(command.removeprefix("$ "), output=output)
        elif language == "sh":
            yield from shell_examples(mark, text.splitlines())


def help_examples(binary: Path) -> Iterator[Example]:
    def help_of(*command: str) -> str:
        return subprocess.run([binary, *command, "--help"], capture_output=True, text=True, check=True).stdout

    commands = re.findall(r"^  (\w+)  ", help_of().split("Options:")[0], re.MULTILINE)
    for text in [help_of(), *(help_of(command) for command in commands)]:
        yield from options_only(re.findall(r"^  (litmuslab .*)", text, re.MULTILINE))


def is_quoted_from(quotation: str, output: str) -> bool:
    """Counts differ from run to run, and with them the bars and the places where lines are broken."""

    def skeleton(text: str) -> str:
        return " ".join(word for word in text.split() if not re.fullmatch(r">?[\d,]+%?|[█-▏]+", word))

    pattern = ".*".join(re.escape(skeleton(part)) for part in quotation.split("...\n"))
    return re.fullmatch(pattern, skeleton(output)) is not None


def fault(example: Example, folder: Path, binary: Path) -> str | None:
    environment = {**os.environ, "PATH": f"{binary.parent}{os.pathsep}{os.environ['PATH']}", "COLUMNS": "80"}
    shell = ["bash", "-o", "pipefail", "-c", example.command]
    # A quoted run has seen every state, which a busy machine can keep a short run from doing.
    for _ in range(ATTEMPTS):
        ended = subprocess.run(shell, cwd=folder, env=environment, capture_output=True, text=True, check=False)
        if ended.returncode != example.status:
            return f"exited {ended.returncode}, not {example.status}\n{ended.stderr}"
        if example.output is None or is_quoted_from(example.output, ended.stdout):
            return None
    return f"printed something else:\n{ended.stdout}"


def failures(name: str, chosen: Iterator[Example], folder: Path, binary: Path) -> Iterator[str]:
    for example in chosen:
        print(f"{name}: {example.command}", flush=True)
        if found := fault(example, folder, binary):
            yield f"{name}: `{example.command}` {found}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--bin", type=Path, default=ROOT / "target/release/litmuslab")
    binary = parser.parse_args().bin.resolve()
    pages = sorted(
        [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("stress/*.md"), *ROOT.glob("results/**/*.md")]
    )
    problems = [f"{page}: {problem}" for page in pages for problem in dead_links(page)]
    problems += failures("--help", help_examples(binary), ROOT, binary)
    if len(os.sched_getaffinity(0)) > 1:
        for page in pages:
            with tempfile.TemporaryDirectory() as folder:
                problems += failures(page.name, examples(page, Path(folder)), Path(folder), binary)
    else:
        print("SKIPPED the examples: some wait for a weak outcome, which needs two CPUs")
    print(*problems, sep="\n")
    return bool(problems)


if __name__ == "__main__":
    sys.exit(main())
