"""Whole processes, for start-up times and peak memory."""

import os
import subprocess
import sys

FASTREL = [sys.executable, "-c", "from fastrel_cli.main import main; main()"]

# A child's own peak, since what the operating system reports to the parent starts from the parent's.
_PEAK = "\nprint(next(int(line.split()[1]) for line in open('/proc/self/status') if line.startswith('VmHWM')) / 1000)"


def run(*words, **environment):
    return subprocess.run(
        list(map(str, words)), check=True, capture_output=True, text=True, env=os.environ | environment
    ).stdout


def python(code, **environment):
    return run(sys.executable, "-c", code, **environment)


def peak_megabytes(code):
    return float(python(code + _PEAK).split()[-1])
