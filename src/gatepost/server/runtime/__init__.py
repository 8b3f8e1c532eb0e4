"""What each process holds while it runs: cached forms, the buffered gate log and the file storage."""
