import importlib
import subprocess
import sys

import pytest
import scipy.special

START = "import sys; from fastrel_cli.imports import defer_large_packages; defer_large_packages()\n"


def printed(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout


def test_special_functions_and_unique_come_without_their_packages_and_are_the_same():
    code = """
import sys, numpy as np
from scipy.special import betaincinv, gamma, ndtri
print(betaincinv(3, 98, 0.025), gamma(1.7), ndtri(0.3), np.unique([2.5, 1.5, 2.5]))
print({"scipy.special._basic", "numpy.ma.core"} & set(sys.modules))
"""
    (deferred, loaded), (usual, _) = (printed(start + code).splitlines() for start in (START, ""))
    assert deferred == usual and loaded == "set()"


@pytest.mark.parametrize(
    "code",
    [
        "from scipy.special import gamma; from scipy.special import comb; print(comb(5, 2), gamma(3))",
        "from scipy.special import *; print(logsumexp([0, 0]), erf(1))",
        "import scipy.special as special; print(hasattr(special, 'nothing'), special.factorial(4))",
        "import scipy.stats; print(scipy.stats.norm.sf(3))",
        "import numpy as np; np.unique([1.0]); print(np.ma.is_masked(np.ma.masked_equal([1, 0], 0)))",
        "import numpy.ma.extras, numpy as np; print(np.ma.is_masked(np.ma.median(np.ma.masked_all(3))))",
    ],
)
def test_the_rest_of_a_deferred_package_is_there_when_it_is_asked_for(code):
    assert printed(START + code) == printed(code)


def test_every_shortcut_leads_to_the_function_that_the_package_gives():
    functions = importlib.import_module("scipy.special._ufuncs")
    assert [name for name in functions.__all__ if getattr(scipy.special, name) is not getattr(functions, name)] == []


def test_threads_can_ask_for_a_deferred_package_at_once():
    code = """
import scipy.special as special
from concurrent.futures import ThreadPoolExecutor
with ThreadPoolExecutor(8) as pool:
    print(list(pool.map(lambda name: float(getattr(special, name)(3.0)), ["gamma", "factorial", "ndtr", "sinc"] * 4)))
"""
    assert printed(START + code) == printed(code)


def test_the_library_leaves_a_program_s_imports_alone():
    code = """
import sys
before = list(sys.meta_path)
import fastrel, fastrel_cli.main
fastrel.evaluate(fastrel.Model(system="a", components={"a": {"life": {"law": "gamma", "mean": 9, "sd": 3}}}))
print([finder for finder in sys.meta_path if finder not in before and "fastrel" in repr(finder)])
"""
    assert printed(code) == "[]\n"
