"""Any structure of independent parts, by binary decision diagrams."""
