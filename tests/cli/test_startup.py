import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.services import notes
from tests.services.notes import Notes
from tests.support import PETIT, environment, save, serve


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux lets a process choose its core")
def test_record_keeps_its_threads_on_one_of_the_allowed_cores():
    service, cores = Notes(), set()

    def answer(asked):
        for thread in Path(f"/proc/{process.pid}/task").iterdir():
            cores.update(os.sched_getaffinity(int(thread.name)))
        return service(asked)

    with serve(answer) as served:
        command = [PETIT, "record", save("api.json", notes.document()), "--url", served.url]
        process = subprocess.Popen(command, env=environment(), stdout=subprocess.DEVNULL)
        assert process.wait(60) == 0
    assert len(cores) == 1
    assert cores <= os.sched_getaffinity(0)
