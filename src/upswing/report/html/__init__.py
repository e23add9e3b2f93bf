"""The report as one HTML page, with its charts in SVG."""
