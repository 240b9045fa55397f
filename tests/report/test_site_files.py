"""What is handed over for a site: one HTML file, its print, and the workbook."""

import datetime
import re
import shutil
import subprocess

import openpyxl
import polars as pl
import pvlib
import pytest
from typer.testing import CliRunner

from pvextract.cli.app import build_app
from pvextract.errors import UsageError
from pvextract.pipeline.report import data_files, write_site_file
from pvextract.pipeline.run import writable
from pvextract.settings import load_settings
from pvextract.workspace import Workspace
from tests.report.browsing import column, follow, layers, too_wide
from tests.report.scanned import CONNECTOR, OPEN, OTHER_SITE, OTHER_STRINGS, SHADED, SITE, STRINGS
from tests.support import cli, native_sweeps, run_steps, select

A4_TEXT_WIDTH = 703  # px: 210 mm less the margins


def hand_over(folder, site, file, *statements):
    workspace = Workspace.at(folder)
    with writable(workspace) as db:
        for sql in statements:
            db.execute(sql)
        write_site_file(db, load_settings(workspace.settings_file), site, file)
    return file


def sheet_rows(file, sheet="Devices"):
    titles, *rows = openpyxl.load_workbook(file)[sheet].iter_rows(values_only=True)
    return [dict(zip(titles, row, strict=True)) for row in rows]


def pdf_text(file):
    if not shutil.which("pdftotext"):
        pytest.skip("no pdftotext on PATH; on Debian, `apt-get install poppler-utils`")
    return subprocess.check_output(["pdftotext", file, "-"], text=True)


@pytest.fixture(scope="module")
def mailed(scanned_fleet, tmp_path_factory):
    file = tmp_path_factory.mktemp("mail") / "for the client.html"
    done = cli("report", "--site", SITE, "--output", file, "--dir", scanned_fleet)
    assert (done.returncode, done.stdout, done.stderr) == (0, f"{file}\n", "")
    assert list(file.parent.iterdir()) == [file]
    return file


def test_the_file_stands_alone(mailed, visit):
    page = visit(mailed)
    assert page.locator("h1").inner_text() == f"{SITE}: 3 of 32 strings need a visit"
    assert page.locator("#scans .chart").count() == 4
    follow(page, SHADED, "#findings")
    assert len(layers(page, "#fit")) == 2
    assert page.locator("#history .chart").count() == 5
    page.clock.set_fixed_time(datetime.datetime.now() + datetime.timedelta(days=30))
    page.reload()
    assert page.locator("#notices p").count() == 0


def test_the_file_holds_nothing_of_another_site_or_of_the_workspace(scanned_fleet, tmp_path):
    folder = shutil.copytree(scanned_fleet, tmp_path / "all-my-clients")
    file = hand_over(
        folder,
        SITE,
        tmp_path / "site.html",
        f"""INSERT INTO alerts
            SELECT alerts.* REPLACE (NULL AS device_id, 'site_v_oc' AS kind, other AS state,
                                     'Next door' AS message)
            FROM alerts, unnest(['open', 'resolved']) AS t (other) WHERE site = '{OTHER_SITE}'""",
        "UPDATE alerts SET note = 'Bill them twice', state = 'acknowledged' WHERE state = 'open'",
    )
    text = file.read_text(encoding="utf-8").partition('<script type="module">')[0]
    assert all(f'"{name}"' in text for name in STRINGS)
    paths = [path for (path,) in select(folder, "SELECT path FROM files")]
    private = [OTHER_SITE, *OTHER_STRINGS, *paths, folder.name]
    private += ["Next door", "Bill them", '"acknowledged"']
    assert [word for word in private if word in text] == []


def test_a_client_gets_the_advice_on_the_plant_but_none_on_the_settings(
    scanned_fleet, mailed, visit, tmp_path
):
    ((message,),) = select(scanned_fleet, f"SELECT message FROM health WHERE device_id = '{OPEN}'")
    on_the_plant, _, on_the_settings = message.rpartition(". ")
    assert "fleet.toml" in on_the_settings
    row = sheet_rows(hand_over(scanned_fleet, SITE, tmp_path / "site.xlsx"))[0]
    assert row["Evidence and advice"] == f"{on_the_plant}."
    for address in ({}, {"device": OPEN}, {"device": CONNECTOR}):
        text = visit(mailed, **address).locator("main").inner_text()
        assert "Check the" in text
        assert not re.search("fleet.toml|poa_global|cells_in_series", text)


def test_a_large_site_is_mailed_with_less_history(
    scanned_fleet, tmp_path, monkeypatch, mailed, visit
):
    monkeypatch.setattr(data_files, "_MAILED_SWEEPS", 2 * len(STRINGS))
    monkeypatch.setattr(data_files, "_MAILED_DAYS", 1)
    file = hand_over(scanned_fleet, SITE, tmp_path / "site.html")
    assert file.stat().st_size < 0.7 * mailed.stat().st_size
    page = visit(file, device=CONNECTOR)
    assert page.locator("#curve option").count() <= 3  # of eight


@pytest.mark.parametrize("address", [{}, {"device": SHADED}])
def test_it_prints_whole_on_a4(mailed, visit, tmp_path, address):
    page = visit(mailed, **address)
    titles = page.locator(".x-title").all_text_contents()
    page.pdf(path=tmp_path / "site.pdf", prefer_css_page_size=True)
    page.emulate_media(media="print")
    page.set_viewport_size({"width": A4_TEXT_WIDTH, "height": 1000})
    assert too_wide(page) == []
    size = re.search(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)", (tmp_path / "site.pdf").read_bytes())
    assert [float(points) for points in size.groups()] == pytest.approx([595, 842], abs=1)
    text = pdf_text(tmp_path / "site.pdf")
    assert text.count("Voltage (V)") == titles.count("Voltage (V)") >= 2
    if not address:
        assert len(column(page, "String")) < len(STRINGS)  # a page of the table, on screen
        assert [name for name in STRINGS if name not in text.split()] == []


def test_each_printed_sheet_of_the_table_has_its_headings(mailed, visit, tmp_path):
    page = visit(mailed)
    page.add_style_tag(content="@page { size: 210mm 130mm }")
    page.pdf(path=tmp_path / "site.pdf", prefer_css_page_size=True)
    fill_factor = re.compile(r"\b0\.7\d\d\b")
    sheets = list(filter(fill_factor.search, pdf_text(tmp_path / "site.pdf").split("\f")))
    assert len(sheets) > 1
    assert all("Voc (V)" in sheet for sheet in sheets)


def test_the_workbook_has_a_row_per_string(scanned_fleet, tmp_path):
    rows = sheet_rows(hand_over(scanned_fleet, SITE, tmp_path / "site.xlsx"))
    assert sorted(row["Device"] for row in rows) == sorted(STRINGS)
    findings = [(row["Device"], row["Status"], row["Finding"]) for row in rows[:3]]
    assert findings == [
        (OPEN, "Fault", "Open circuit"),
        (SHADED, "Fault", "Steps in the curve"),
        (CONNECTOR, "Fault", "Series resistance"),
    ]
    listed = sheet_rows(tmp_path / "site.xlsx", "Findings")
    flagged = [row for row in rows if row["Status"] in ("Fault", "Suspect")]
    assert listed == [{title: row[title] for title in listed[0]} for row in flagged]
    row = rows[2]
    (stored,) = select(
        scanned_fleet,
        f"SELECT day, p_mp, i_sc, v_oc, fill_factor FROM sweeps WHERE sweep_id = {row['Sweep']}",
    )
    assert row["Day"].date() == stored[0]
    measured = [row[title] for title in ("Pmp (W)", "Isc (A)", "Voc (V)", "Fill factor")]
    assert measured == pytest.approx(stored[1:], rel=1e-5)
    assert row["Pmp against peers (%)"] == pytest.approx(-row["Power lost (%)"], abs=2)
    assert row["Pmp at STC (W)"] is None
    assert len(sheet_rows(hand_over(scanned_fleet, None, tmp_path / "fleet.xlsx"))) == 64


def test_the_workbook_has_values_at_stc_and_against_the_nameplate(done_fleet, tmp_path):
    for row in sheet_rows(hand_over(done_fleet, "site1", tmp_path / "site.xlsx")):
        ((*five, nameplate),) = select(
            done_fleet,
            f"""SELECT photocurrent_ref, saturation_current_ref, resistance_series_ref,
                       1 / conductance_shunt_ref, nNsVth_ref, nameplate_p_mp
                FROM daily_parameters JOIN devices USING (device_id)
                WHERE device_id = '{row["Device"]}' ORDER BY day DESC LIMIT 1""",
        )
        at_stc = pvlib.pvsystem.singlediode(*five)
        for title, name in {
            "Pmp at STC (W)": "p_mp",
            "Isc at STC (A)": "i_sc",
            "Voc at STC (V)": "v_oc",
            "Vmp at STC (V)": "v_mp",
        }.items():
            assert row[title] == pytest.approx(at_stc[name], rel=0.025), title
        shortfall = 100 * (row["Pmp at STC (W)"] / nameplate - 1)
        assert row["Pmp against nameplate (%)"] == pytest.approx(shortfall, abs=0.01)


def test_users_text_stays_text_in_the_workbook(workspace, tmp_path):
    names = [
        "=1+1",
        "{=A1}",
        "@SUM(A1)",
        "007",
        "1E3",
        "https://example.com",
        "<r><t>x</t></r>",
        "a&b",
    ]
    sweeps = [native_sweeps(1, device=name, seed=seed) for seed, name in enumerate(names)]
    pl.concat(sweeps).write_parquet(workspace / "inbox" / "sweeps.parquet")
    run_steps(workspace)
    file = hand_over(workspace, None, tmp_path / "fleet.xlsx")
    _, *cells = openpyxl.load_workbook(file)["Devices"]["A"]
    assert sorted(cell.value for cell in cells) == sorted(names)
    assert {(cell.data_type, cell.hyperlink) for cell in cells} == {("s", None)}


@pytest.mark.parametrize(
    ("site", "advice"), [(SITE.upper() + "x", "Did you mean"), (None, "has 2 sites. Name one")]
)
def test_a_site_must_be_named_and_known(scanned_fleet, tmp_path, site, advice):
    with pytest.raises(UsageError, match=advice):
        hand_over(scanned_fleet, site, tmp_path / "site.html")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        (["--site", "a"], "add --output"),
        (["--output", "a.pdf"], "print the HTML file"),
        (["--output", "nowhere/a.html"], "a folder that exists"),
        (["--output", "inbox/a.xlsx"], "not for exports"),
        (["--output", "a.html"], "no devices yet"),
    ],
)
def test_the_command_says_what_is_wrong(workspace, monkeypatch, options, advice):
    monkeypatch.chdir(workspace)
    with pytest.raises(UsageError, match=advice):
        CliRunner().invoke(build_app(), ["report", *options], catch_exceptions=False)
