"""Reading, searching, labelling and deleting submissions."""
