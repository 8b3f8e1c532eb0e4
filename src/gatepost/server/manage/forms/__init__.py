"""Creating and changing forms, and trying a policy out before it is saved."""
