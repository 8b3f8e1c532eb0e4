"""From a parsed post to a verdict and a committed row."""
