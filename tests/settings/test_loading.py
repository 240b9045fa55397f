import datetime
import re

import pytest

from pvextract.errors import UsageError
from pvextract.settings import Settings, load_settings
from pvextract.settings.devices import Device
from pvextract.zones import zone


def load(tmp_path, text, devices=None):
    (tmp_path / "fleet.toml").write_text(text, encoding="utf-8")
    if devices is not None:
        (tmp_path / "devices.csv").write_bytes(devices)
    return load_settings(tmp_path / "fleet.toml")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('timezon = "UTC"', "unknown key 'timezon'; did you mean 'timezone'"),
        (
            "[devices.a]\ncells = 60",
            "devices.a: unknown key 'cells'; did you mean 'cells_in_series'",
        ),
        ("[devices.a]\ncells_in_series = 0", "devices.a.cells_in_series: .*greater than 0"),
        ('timezone = "Europe/Berlinn"', "did you mean 'Europe/Berlin'"),
        ('timezone = "Europe"', "not an IANA time zone"),
        ("[module_types.m]\ni_sc = 9", "module_types.m: the datasheet lacks v_oc"),
        ('[module_types.abc]\n[devices.a]\nmodule_type = "abd"', "did you mean 'abc'"),
        ('[notify.channels]\nprefect = "x"', "is taken"),
        ("timezone = UTC", r"not valid TOML.*line 1.*timezone = \""),
        (r'inbox = "C:\Users\pv"', "backslash.*write / .*single quotes"),
        (r'inbox = "D:\tracer\new"', "inbox: .*backslash.*write / .*single quotes"),
        ('[sources.a]\npath = "old\\b*"', "sources.a.path: .*backslash"),
        ("[devices.Roof East]", r'quotes around the name: \[devices."Roof East"\]'),
        ("[devices.INV7/PV3]", r'\[devices."INV7/PV3"\]'),
        ("[devices.INV1.S2.a]\nsite = 'x'", r'quotes around it: \[devices."INV1.S2.a"\]'),
        ("[[repairs]]\ndevice_id = 1.10\ndate = 2025-06-16", "device_id: .*put quotes"),
        ('timezone = "UTC"\ntimezone = "Europe/Madrid"', "sets the same key; keep one"),
        ('[devices.a]\ndevices_file = "a.csv"', "'devices_file'; move it to the top of the file"),
        ("power_pct = 3", r"'power_pct'; it needs the heading \[alerts\] above it"),
        ("date = 2025-06-16", r"the heading \[\[repairs\]\] above"),
        ("cells_in_series = 60", r"\[module_types.NAME\] or \[devices.NAME\] above"),
        ('devices_file = "lost.csv"', "devices_file: there is no file .*lost.csv"),
        ('timezone = "Berlin"', "did you mean 'Europe/Berlin'"),
        ('timezone = "UTC+5:45"', "name the place, such as 'Asia/Kathmandu'"),
    ],
)
def test_a_mistake_names_the_file_the_key_and_the_fix(tmp_path, text, expected):
    with pytest.raises(UsageError, match=f"fleet.toml.*{expected}"):
        load(tmp_path, text)


def test_an_empty_file_gives_the_defaults(tmp_path):
    assert load(tmp_path, "\ufeff") == Settings()


@pytest.mark.parametrize(
    "data",
    [
        "device_id,site,cells_in_series\n007,Köln,60\nb,,\n".encode(),
        "My fleet\r\n\r\n Device ID ;SITE;Cells in series;\r\n007;Köln;60.0;\r\n;;\r\nb".encode(
            "utf-8-sig"
        ),
        "device_id\tsite\tcells_in_series\r007\tKöln\t60\rb\t\t".encode("utf-16"),
    ],
)
def test_a_device_list_as_people_save_it(tmp_path, data):
    devices = load(tmp_path, 'devices_file = "devices.csv"', data).devices
    assert devices == {"007": Device(site="Köln", cells_in_series=60), "b": Device()}


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (b"device_id,cells\na,60", "unknown column 'cells'; did you mean 'cells_in_series'"),
        (b"device_id,cells_in_series\na,60\nb,many", "line 3: cells_in_series"),
        (b"device_id\na\na", "line 3: device 'a' is listed twice"),
        (b"device_id,site\na,north,east", "line 2: a value has no column heading"),
        (b"name\na", "no device_id column"),
        (b"device_id,moduels_in_series\na,20", "did you mean 'modules_in_series'"),
        (b"device_id,site\n,north", "line 2: the device_id is empty"),
    ],
)
def test_a_bad_device_list_is_refused_with_its_cause(tmp_path, data, expected):
    with pytest.raises(UsageError, match=f"devices.csv.*{expected}"):
        load(tmp_path, 'devices_file = "devices.csv"', data)


@pytest.mark.parametrize(("name", "hours"), [("UTC+1", 1), ("GMT-07:00", -7), ("+0900", 9)])
def test_an_offset_is_a_zone_with_that_offset_all_year(tmp_path, name, hours):
    rules = zone(load(tmp_path, f'timezone = "{name}"').timezone)
    offsets = {rules.utcoffset(datetime.datetime(2025, month, 1)) for month in (1, 7)}
    assert offsets == {datetime.timedelta(hours=hours)}


def test_a_name_may_be_written_as_a_number(tmp_path):
    text = "[[repairs]]\ndevice_id = 216\ndate = 2025-06-16\n[devices.7]\nsite = 3\naliases = [8]"
    settings = load(tmp_path, text)
    assert settings.repairs[0].device_id == "216"
    assert settings.devices == {"7": Device(site="3", aliases=("8",))}


@pytest.mark.parametrize(
    ("data", "note"),
    [
        ("device_id,modules_in_series\nKöln,20".encode("cp1252"), "read as Windows-1252"),
        ("device_id,Remarks,modules_in_series\nKöln,new,20".encode(), "left out: 'Remarks'"),
        ("device_id,site,modules_in_series\nKöln,,20\nTotal,,20".encode(), "line 3: .*left out"),
        ("device_id,site,modules_in_series\nKöln,,20\n,,20".encode(), "line 3: .*left out"),
    ],
)
def test_what_is_assumed_or_left_out_of_a_device_list_is_noted(tmp_path, data, note):
    assert load(tmp_path, 'devices_file = "devices.csv"', data).devices == {
        "Köln": Device(modules_in_series=20)
    }
    notes = []
    load_settings(tmp_path / "fleet.toml", notes)
    assert len(notes) == 1 and re.search(f"devices.csv.*{note}", notes[0])


@pytest.mark.parametrize(("beta_voc", "doubts"), [(-0.118, 0), (-0.31, 1)])
def test_a_module_types_coefficient_in_per_cent_is_noted(tmp_path, beta_voc, doubts):
    module = "i_sc = 8.88\nv_oc = 38\ni_mp = 8.32\nv_mp = 30.9\ncells_in_series = 60"
    (tmp_path / "fleet.toml").write_text(f"[module_types.a]\n{module}\nbeta_voc = {beta_voc}")
    load_settings(tmp_path / "fleet.toml", notes := [])
    assert [note.startswith("Module type 'a': beta_voc") for note in notes] == [True] * doubts
