"""Shards, their executors, and what they leave on disk."""
