import os

from hypothesis import HealthCheck, settings

# Test models are small, and would otherwise hardly meet a compiled kernel. Tests of the interpreter turn it on again.
os.environ.setdefault("FASTREL_INTERPRET", "0")

# Seeded, and with no deadline because a first call compiles.
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
