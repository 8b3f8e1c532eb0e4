"""HTTP: the public routes, the management API, the console, the links in mail and Akismet's API."""
