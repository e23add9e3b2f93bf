"""The README and the manual say what the code does."""

import re
import shlex
from pathlib import Path

import pytest

import upswing as up
from scripts.command_reference import TARGET, reference

PROJECT = Path(__file__).parents[1]
PAGES = [PROJECT / "README.md", *sorted((PROJECT / "docs").glob("*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def examples(page):
    """Blocks marked `python` or `sh` are run; those marked `console` or `no-run` are not."""
    return re.findall(r"^```(python|sh)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


@pytest.mark.parametrize("page", [*filter(examples, PAGES)], ids=lambda page: page.name)
def test_examples_run_in_order(page, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "example"}
    for language, text in examples(page):
        if language == "python":
            exec(compile(text, page.name, "exec"), names)
            continue
        for line in text.replace("\\\n", " ").splitlines():
            program, *arguments = shlex.split(line, comments=True)
            status, _, errors = command(*arguments)
            assert (program, status) == ("upswing", 0), errors


@every_page
def test_links_and_named_files_exist(page):
    text = page.read_text(encoding="utf-8")
    links = re.findall(r"\]\((?!https?:)([^)#]+)", text)
    files = re.findall(r"\b((?:benchmarks|scripts|tests)/[\w/]+\.py)\b", text)
    missing = [link for link in links if not (page.parent / link).exists()]
    assert missing + [file for file in files if not (PROJECT / file).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_command_reference_is_the_help():
    def words(text):  # the frames and line breaks belong to Cyclopts and Rich
        return sorted(set(re.findall(r"[\w.-]+", text)))

    assert words(TARGET.read_text(encoding="utf-8")) == words(reference())


def test_the_python_reference_lists_exactly_the_public_names():
    text = (PROJECT / "docs/python.md").read_text(encoding="utf-8")
    assert set(re.findall(r"^\| `(\w+)", text, re.M)) == set(up.__all__)
