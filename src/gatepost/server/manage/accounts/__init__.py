"""Users, their sign-in, roles and API keys, and the workspaces that they belong to."""
