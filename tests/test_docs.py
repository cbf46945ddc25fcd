"""The manual's commands and examples, run as a reader would run them."""

import re
import shlex
import shutil
import sqlite3
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from docs.generate import pages
from pipeline.config import Config

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# These never return; the tests on real servers run them.
SERVERS = ("serve", "schedule")
SURVEY = ["examples/mill_brook.csv", "--config", "examples/mill_brook.toml", "--quarantine"]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def having(language):
    return pytest.mark.parametrize(
        "page", [page for page in PAGES if blocks(page, language)], ids=lambda page: page.name
    )


@pytest.fixture
def checkout(markrecap, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    return tmp_path


@having("console")
def test_commands_run(page, markrecap, checkout):
    is_tutorial = page.name == "tutorial.md"
    if page.name not in ("tutorial.md", "README.md"):
        assert markrecap("run", *SURVEY, "--direct").status == 0
    for line in re.findall(r"^\$ markrecap (.*)", "".join(blocks(page, "console")), re.M):
        words = shlex.split(line, comments=True)
        done = markrecap(*words, *(["--help"] if words[0] in SERVERS else []))
        assert done.status == ("# exit status 1" in line), f"{line}\n{done.err}"
        if is_tutorial and words[0] == "init":
            (checkout / "markrecap.toml").write_text(blocks(page, "toml")[0])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_command_escapes_being_run(page):
    assert not re.findall(r"^markrecap .*", "".join(blocks(page, r"\w*")), re.M)


@having("python")
def test_python_examples_run(page, checkout):
    # In a process of their own, since one of them adds a method to the registry.
    script = "\n".join(blocks(page, "python"))
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@having("toml")
def test_configurations_are_valid(page):
    for block in blocks(page, "toml"):
        assert Config.model_validate(tomllib.loads(block)).model_fields_set


@having("sql")
def test_queries_find_rows(page, markrecap, checkout):
    assert markrecap("run", *SURVEY, "--direct").status == 0
    with sqlite3.connect(checkout / "markrecap.db") as store:
        for query in blocks(page, "sql"):
            assert store.execute(query).fetchall()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_generated_pages_are_current():
    for path, text in pages().items():
        assert path.read_text("utf-8") == text, "run: python -m docs.generate"


def test_every_setting_is_documented():
    manual = "".join(
        (ROOT / "docs" / name).read_text() for name in ("configuration.md", "input.md")
    )
    for section in ("analysis", "input", "programme", "schedule", "compute"):
        for key in type(getattr(Config(), section)).model_fields:
            assert re.search(rf"\b{key}\b", manual), f"{section}.{key}"
