"""The pages for signing in, users, workspaces and API keys."""
