"""A model lowered to tables and solved."""
