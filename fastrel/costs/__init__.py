"""What a design costs to buy, and what its outages lose."""
