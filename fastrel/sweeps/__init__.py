"""Every design of a space: filters, top-N and Pareto fronts."""
