"""The pages that create and configure a form."""
