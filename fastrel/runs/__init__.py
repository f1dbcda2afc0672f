"""Running a command in shards, and storing what it gives.

A command is a `Job` (job.py), whose work is cut into numbered shards. `execute` runs them on one of the `executors`.
Each shard writes its rows to a temporary file (drafts.py) and returns a small summary. In the order of the shards, the
summaries are merged (shards.py) and the files are moved into one of the `outputs`. record.py describes a stored run,
and read.py opens one.
"""
