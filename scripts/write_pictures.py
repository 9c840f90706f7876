#!/usr/bin/env python3
"""Take the manual's two pictures of the report page, from the commands that the README shows beside the first.

It needs Chromium on PATH, and the Python packages of .ci/requirements.txt.

    cargo build --release && scripts/write_pictures.py
"""

import argparse
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from benchmarking import ROOT
from check_campaign import OFFLINE
from check_docs import BLOCK
from playwright.sync_api import sync_playwright


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--bin", type=Path, default=ROOT / "target/release/litmuslab")
    binary = parser.parse_args().bin.resolve()
    blocks = [text for _, _, text in BLOCK.findall((ROOT / "README.md").read_text())]
    commands = next(text for text in blocks if "--html report.html" in text)
    environment = {**os.environ, "PATH": f"{binary.parent}{os.pathsep}{os.environ['PATH']}"}
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        subprocess.run(["bash", "-c", commands], cwd=folder, env=environment, stdout=subprocess.DEVNULL, check=False)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=OFFLINE)
        page = browser.new_page(viewport={"width": 1200, "height": 600})
        page.goto((Path(folder) / "report.html").as_uri())
        page.screenshot(path=ROOT / "docs/report.png", full_page=True)
        page.set_viewport_size({"width": 1400, "height": 1000})
        page.emulate_media(color_scheme="dark")
        page.click("#violations a")
        page.locator("dialog[open]").screenshot(path=ROOT / "docs/test.png")


if __name__ == "__main__":
    main()
