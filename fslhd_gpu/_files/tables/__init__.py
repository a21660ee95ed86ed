"""Rows of cells, from text, a workbook or a frame."""
