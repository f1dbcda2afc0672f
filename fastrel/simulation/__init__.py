"""Monte Carlo missions, their estimators and their losses."""
