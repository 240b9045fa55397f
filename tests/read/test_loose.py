"""Files that are read with no workspace."""

import errno

import polars as pl
import pytest

from pvextract.errors import ReadError, UsageError
from pvextract.read import Caller, read_file, read_sweep_files, text
from tests.read import samples


def sweeps_of(path, report=print, **options):
    return pl.concat(read_sweep_files([path], options, Caller.PYTHON, report))


def test_advice_for_python_names_keywords(tmp_path):
    (file := tmp_path / "a.csv").write_text(samples.per_point().replace("current", "x"))
    with pytest.raises(ReadError, match=r"pass columns=\{'current': 'HEADING'\}$"):
        sweeps_of(file)
    assert sweeps_of(file, columns={"current": "x"}).height == 3
    with pytest.raises(UsageError, match="did you mean 'current'"):
        sweeps_of(file, columns={"curent": "x"})


def test_a_bad_file_in_a_folder_is_reported_and_the_others_are_read(tmp_path):
    (tmp_path / "a.csv").write_text("x\n")
    (tmp_path / "b.csv").write_text(samples.packed())
    reported = []
    assert set(sweeps_of(tmp_path, reported.append)["file"]) == {str(tmp_path / "b.csv")}
    assert ["a.csv: no table" in message for message in reported] == [True]


@pytest.mark.parametrize("name", ["a.csv", "a.zip"])
def test_a_failure_of_the_disk_is_not_the_files_fault(tmp_path, monkeypatch, name):
    def fail(*_):
        raise OSError(errno.EIO, "Input/output error")

    content = samples.per_point().encode()
    (file := tmp_path / name).write_bytes(
        samples.zipped({"a": content}) if "zip" in name else content
    )
    monkeypatch.setattr(text.Text, "blocks", fail)
    with pytest.raises(OSError, match="Input/output"):
        list(read_file(file).sweeps)
