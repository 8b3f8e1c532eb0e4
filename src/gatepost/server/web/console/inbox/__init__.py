"""The pages that list, show and act on submissions."""
