"""The manual's commands, SQL, Python and settings work as they are written."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
import typing
from importlib.resources import files
from pathlib import Path

import pytest

from pvextract.settings import Settings
from pvextract.store import user_queries
from pvextract.store.ready_queries import ready_queries
from pvextract.workspace import Workspace
from tests.support import as_csv, native_sweeps
from tests.surface import columns

ROOT = Path(__file__).parents[1]
PAGES = {
    file: file.read_text(encoding="utf-8")
    for file in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
}


def blocks(language):
    return [
        pytest.param(block, id=f"{page.stem}-{number}")
        for page, text in PAGES.items()
        for number, block in enumerate(re.findall(rf"^```{language}\n(.*?)^```", text, re.M | re.S))
    ]


@pytest.fixture(scope="module")
def demo_copy(demo_workspace, tmp_path_factory):
    return shutil.copytree(demo_workspace, tmp_path_factory.mktemp("manual") / "demo")


@pytest.mark.parametrize("block", blocks("sh"))
def test_commands(block, demo_copy, prefect_server, tmp_path):
    (tmp_path / "tracer-files").mkdir()
    (tmp_path / "tracer-files" / "monday.csv").write_text(as_csv(native_sweeps(3)))
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | prefect_server | {"PATH": path, "HOME": str(tmp_path)}
    done = subprocess.run(
        ["sh", "-e", "-c", block], cwd=demo_copy, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("block", blocks("sql"))
def test_sql(block, demo_workspace):
    with user_queries.readable(Workspace.at(demo_workspace)) as db:
        _, rows = user_queries.select(db, block, {})
        # The demo's files have no problems to list.
        assert list(rows) or "FROM files" in block


@pytest.mark.parametrize("block", blocks("python"))
def test_python(block, demo_workspace, monkeypatch):
    monkeypatch.chdir(demo_workspace)
    exec(block, {})


@pytest.mark.parametrize("block", blocks("toml"))
def test_settings(block):
    assert Settings.model_validate(tomllib.loads(block)) != Settings()


def test_the_templates_commented_lines_are_valid_and_show_the_defaults():
    template = (files("pvextract.config") / "fleet.toml").read_text(encoding="utf-8")
    switched_on = re.sub(r"^# (?=\[|\w+ = )", "", template, flags=re.M)
    settings, defaults = Settings.model_validate(tomllib.loads(switched_on)), Settings()
    assert settings.devices and settings.notify.channels
    for section in ("inbox", "fit", "alerts", "schedule"):
        assert getattr(settings, section) == getattr(defaults, section)


def sections(model=Settings):
    """The class of each [section] of fleet.toml."""
    return {
        name: inner
        for name, field in model.model_fields.items()
        for inner in (field.annotation, *typing.get_args(field.annotation))
        if hasattr(inner, "model_fields")
    }


@pytest.mark.parametrize(("name", "section"), [("Top level", Settings), *sections().items()])
def test_a_sections_keys_and_defaults_are_those_of_the_code(name, section):
    page = PAGES[ROOT / "docs" / "configuration.md"]
    text = re.search(rf"^#+ (?:`\[+)?{name}(?:\.NAME)?[]`]*\n(.*?)(?=^#|\Z)", page, re.M | re.S)[1]
    stated = {
        key: default.strip(" `")
        for names, default in re.findall(r"^\| (`.*?)\|(.*?)\|", text, re.M)
        for key in re.findall(r"`(\w+)`", names)
    }
    fields = {
        field.alias or key: field
        for key, field in section.model_fields.items()
        if key not in sections(section)
    }
    assert stated.keys() == fields.keys()
    for key, field in fields.items():
        assert (stated[key] == "required") == field.is_required(), key
        if isinstance(field.default, str | int | float) and field.default != "":
            assert tomllib.loads(f"value = {stated[key]}")["value"] == field.default, key


def test_every_table_is_listed_with_its_columns():
    page = PAGES[ROOT / "docs" / "tables.md"]
    at_stc = re.search(r"### Values at STC(.*?)##", page, re.S)[1]
    listed = {
        f"{table}.{column}"
        for table, row in re.findall(r"^\| \[`(\w+)`(.*)", page, re.M)
        for column in re.findall(r"`(\w+)`", row.replace("(#values-at-stc)", at_stc))
    }
    assert listed == {column.split()[1] for column in columns()}


def test_every_ready_query_is_listed_with_its_parameters():
    rows = dict(re.findall(r"^\| `([\w-]+)` \|.*\|(.*)\|$", PAGES[ROOT / "docs/queries.md"], re.M))
    assert rows.keys() == ready_queries().keys()
    for name, row in rows.items():
        sql = (files("pvextract.sql") / "queries" / f"{name}.sql").read_text(encoding="utf-8")
        for key, value in re.findall(r"^-- default: (\w+) = ?(.*)", sql, re.M):
            assert re.search(rf"`{key}`" + (rf" \(`?{value}\b" if value else ""), row), (name, key)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page]):
        target = (page.parent / path).resolve() if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in {re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings}
