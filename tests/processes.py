"""Running the command in a process of its own."""

import json
import subprocess
import sys
import time

COMMAND = [sys.executable, "-c", "from fastrel_cli.main import main; main()"]


def run(*words, status=0, **options):
    done = subprocess.run([*COMMAND, *map(str, words)], capture_output=True, text=True, timeout=600, **options)
    assert (done.returncode, "Traceback" in done.stderr) == (status, False), done.stderr
    return done


def answer(*words, **options):
    return json.loads(run(*words, "--json", **options).stdout)


def start(*words, **options):
    return subprocess.Popen(
        [*COMMAND, *map(str, words)], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options
    )


def wait_for(condition, process=None):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline and (process is None or process.poll() is None), (
            "it ended too soon, or never"
        )
        time.sleep(0.002)
