/** What the server sends, and what the package's functions take and give. */
