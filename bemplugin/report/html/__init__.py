"""report.html: one page with no scripts and nothing from the network."""
