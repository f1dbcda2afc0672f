"""A small Parquet encoder.

A general writer takes longer to encode a sweep's values than the sweep takes to compute them, and cannot join row
groups that several threads or machines have encoded into one file. The layout is that of the Apache Parquet format.
"""
