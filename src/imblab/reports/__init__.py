"""The HTML reports, which put findings, tables and figures on a page."""
