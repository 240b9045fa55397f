"""Fuzz the readers with atheris, from the tests' samples. It is not part of CI.

    pip install atheris
    python -m benchmarks.fuzz_readers FOLDER -max_total_time=300

FOLDER keeps the corpus and each input that failed; further flags are libFuzzer's. An input fails
if it raises anything but a ReadError that names its cause, takes 10 s, or needs 2 GB.
"""

import sys
import warnings
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["pvextract"]):
    from pvextract.errors import ReadError
    from pvextract.read import read_file

from tests.read import samples


def main() -> None:
    folder, flags = Path(sys.argv[1]), sys.argv[2:]
    (corpus := folder / "corpus").mkdir(parents=True, exist_ok=True)
    seeds = [*(text for _, text in samples.TEXTS.values()), samples.sensor_log()]
    for number, text in enumerate(seeds):
        (corpus / f"sample-{number}").write_text(text)
    warnings.simplefilter("error")

    def read(content: bytes) -> None:
        (path := folder / "input.csv").write_bytes(content)
        try:  # as a loose file or as one in an inbox, by turns
            list(read_file(path, name=path.name if len(content) % 2 else None).sweeps)
        except ReadError as error:
            if "cannot be understood" in str(error):
                raise

    limits = ["-timeout=10", "-rss_limit_mb=2000", f"-artifact_prefix={folder}/"]
    atheris.Setup([sys.argv[0], str(corpus), *limits, *flags], read)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
