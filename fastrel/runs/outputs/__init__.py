"""Where rows end up: a run folder or one file, each whole or absent."""
