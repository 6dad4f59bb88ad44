"""Trees built from nothing, or from two others."""
