"""Ranking and selection: the best design by simulation, with a stated confidence."""
