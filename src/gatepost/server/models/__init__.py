"""Plain data: forms, stored records and their states. Nothing here does any input or output."""
