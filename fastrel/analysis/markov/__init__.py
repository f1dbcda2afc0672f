"""Parts with exponential laws that depend on one another, by Markov chains."""
