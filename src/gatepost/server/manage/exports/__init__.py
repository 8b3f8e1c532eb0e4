"""Exporting submissions as JSON, CSV or an Excel workbook."""
