"""The second opinion: what the operator's model is asked, and what its answer may do."""
