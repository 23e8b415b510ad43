"""The manual's examples run, and print what it shows."""

import re
import shlex
import shutil

import pytest
from running_helpers import ROOT, SPECS

from symc.cli import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def run_console(block, folder, capsys):
    for entry in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
        command, *shown = entry.splitlines()
        words = shlex.split(command, comments=True)
        assert words[0] == "symc", command
        words, target = (words[:-2], words[-1]) if ">" in words else (words, None)
        status = re.search(r"# exit (\d)$", command)
        assert main(words[1:]) == (int(status[1]) if status else 0), command
        printed = capsys.readouterr()
        if target:
            (folder / target).write_text(printed.out)
        for line in shown:
            assert line.strip() == "..." or line.strip() in printed.out + printed.err, command


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(SPECS, tmp_path / "specs")
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text(), {}
    for target in re.findall(r"\]\((?!http)([^)#]+)", BLOCK.sub("", text)):
        assert (page.parent / target).exists(), target
    for language, block in BLOCK.findall(text):
        if language == "sym" and (name := re.match(r"# (\S+\.sym)\n", block)):
            (tmp_path / name[1]).write_text(block)
        elif language == "console":
            run_console(block, tmp_path, capsys)
        elif language == "python":
            exec(block, names)
