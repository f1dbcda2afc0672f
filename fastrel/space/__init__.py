"""The space of designs: boxes of it, and sums and forms that are tabulated on them."""
