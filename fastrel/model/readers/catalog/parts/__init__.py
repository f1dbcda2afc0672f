"""The rows of a worksheet as parts, and the parts that a model uses as its components."""
