"""Formulas as a spreadsheet's. Every type states its sheet of the audit workbook through these.

A `statement` has the formulas and what they read. `blocks` gives each name its columns, and
`translation` turns a tree into one cell's expression.
"""
