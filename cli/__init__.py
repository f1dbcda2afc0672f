"""The fastrel command: parse, call the public API, print."""
