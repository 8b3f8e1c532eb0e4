"""Tests in Chromium. This is a package so that they can share a browser, which closes after the last."""
