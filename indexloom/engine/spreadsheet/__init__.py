"""Spreadsheet formulas as data, which can be both written and calculated."""
