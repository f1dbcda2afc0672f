"""Files as models: TOML, Open-PSA fault trees, and parts catalogues."""
