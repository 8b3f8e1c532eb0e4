"""HTTP replies and error documents, shared by the server and the framework integrations."""
