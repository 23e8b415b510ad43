"""The manual's examples run, and print what it shows."""

import re
import shlex
import shutil

import pytest
from running_helpers import ROOT, SPECS

import symc
from symc.cli import COMMANDS, main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NAMES = [str(page.relative_to(ROOT)) for page in PAGES]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def run_console(block, folder, capsys):
    for entry in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
        command, *shown = entry.splitlines()
        words = shlex.split(command, comments=True)
        if words[:2] == ["pip", "install"]:
            continue
        assert words[0] == "symc", command
        words, target = (words[:-2], words[-1]) if ">" in words else (words, None)
        status = re.search(r"# exit (\d)$", command)
        assert main(words[1:]) == (int(status[1]) if status else 0), command
        printed = capsys.readouterr()
        if target:
            (folder / target).write_text(printed.out)
        for line in shown:
            assert line.strip() == "..." or line.strip() in printed.out + printed.err, command


@pytest.mark.parametrize("page", PAGES, ids=NAMES)
def test_page(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(SPECS, tmp_path / "specs")
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text(), {}
    for language, block in BLOCK.findall(text):
        if language == "sym" and (name := re.match(r"# (\S+\.sym)\n", block)):
            (tmp_path / name[1]).write_text(block)
        elif language == "console":
            run_console(block, tmp_path, capsys)
        elif language == "python":
            exec(block, names)


@pytest.mark.parametrize("page", PAGES, ids=NAMES)
def test_links(page):
    for path, anchor in re.findall(
        r"\]\((?!http)([^)#]*)#?([^)]*)", BLOCK.sub("", page.read_text())
    ):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", BLOCK.sub("", target.read_text()), re.MULTILINE)
            anchors = [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
            assert anchor in anchors, f"{path}#{anchor}"


def test_the_manual_leaves_nothing_out():
    texts = {page.name: page.read_text() for page in PAGES[1:]}
    assert [name for name in texts if f"({name})" not in texts["README.md"]] == ["README.md"]
    for command in COMMANDS:
        assert f"`symc {command.__name__.rpartition('.')[2]}" in texts["commands.md"]
    manual = "".join(texts.values())
    assert [name for name in symc.__all__ if name not in manual] == []
