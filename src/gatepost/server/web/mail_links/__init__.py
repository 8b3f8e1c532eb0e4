"""The pages behind the signed links in mail, for recipients who have no account."""
