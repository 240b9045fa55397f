"""A whole run on Daystar XML files of one sweep each, beside parsing them with ElementTree.

python -m benchmarks.small_files --data DIR [--files 20000]
"""

import datetime
import re
import tempfile
import time
from pathlib import Path
from xml.etree import ElementTree

from benchmarks import measured_data
from benchmarks.runs import measure_first_run
from pvextract.workspace import Workspace

DEVICES = 20
FIRST_DAY = datetime.date(2021, 5, 8)  # of the measured files


def write_files(inbox: Path, samples: list[str], count: int) -> None:
    """One channel's measured day, repeated over devices and days."""
    for number in range(count):
        copy, sample = divmod(number, len(samples))
        days, device = divmod(copy, DEVICES)
        day = FIRST_DAY + datetime.timedelta(days=days)
        text = re.sub(r"<ModuleID>\d+", f"<ModuleID>{device}", samples[sample])
        for spelling in ("%m/%d/%Y", "%Y-%m-%d"):
            text = text.replace(FIRST_DAY.strftime(spelling), day.strftime(spelling))
        (inbox / f"{number:06}.xml").write_text(text)


def parsing_seconds(inbox: Path) -> float:
    started = time.perf_counter()
    for file in sorted(inbox.iterdir()):
        ElementTree.parse(file)
    return time.perf_counter() - started


def main() -> None:
    parser = measured_data.parser(__doc__)
    parser.add_argument("--files", type=int, default=20_000)
    options = parser.parse_args()
    measured = sorted((options.data / "tracers" / "daystar-xml").glob("111_*.xml"))
    with tempfile.TemporaryDirectory() as folder:
        workspace = Workspace.create(Path(folder)).root
        write_files(workspace / "inbox", [file.read_text() for file in measured], options.files)
        floor = parsing_seconds(workspace / "inbox")
        run, idle = measure_first_run(workspace)
    work = run.seconds - idle.seconds
    print(f"{options.files:,} files: {run.seconds:.1f} s, {idle.seconds:.1f} s with nothing new")
    print(run.by_stage())
    print(f"  {work:.1f} s is {work / floor:.2f} x ElementTree's {floor:.1f} s on one core")


if __name__ == "__main__":
    main()
