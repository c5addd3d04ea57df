"""This package writes a plan to a file: text, a workbook, GeoJSON or a web page."""
