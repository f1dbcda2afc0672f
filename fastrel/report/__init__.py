"""Plots and the HTML page. Reads runs, computes nothing."""
