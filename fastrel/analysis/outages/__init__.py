"""The first failure of repaired redundancy, approximately, from the rate at which outages begin."""
