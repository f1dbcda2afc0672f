"""The Parquet encoder."""
