"""Results as tables and sentences, which the terminal, a notebook and the report each draw in their own way."""
