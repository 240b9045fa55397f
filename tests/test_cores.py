import os
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from pvextract.cores import give_way


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere threads share one priority")
def test_a_thread_that_gives_way_leaves_the_process_its_priority():
    before = os.nice(0)
    with ThreadPoolExecutor(1, initializer=give_way) as thread:
        assert thread.submit(os.nice, 0).result() == min(before + 5, 19)
    assert os.nice(0) == before
