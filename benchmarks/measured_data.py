"""The option of the benchmarks that need other people's measurements."""

import argparse
import os
from pathlib import Path


def parser(description: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    default = os.environ.get("PVEXTRACT_TEST_DATA", Path(__file__).parents[2] / "shared" / "data")
    parser.add_argument("--data", type=Path, default=default, help="the folder of measured data")
    return parser
