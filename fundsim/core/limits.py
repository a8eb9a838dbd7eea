"""Limits on input, well above what users bring. Past them, fundsim refuses at once."""

SCENARIO_BYTES = 10_000_000
NESTING = 32
EXTENDS_DEPTH = 32
TABLE_BYTES = 200_000_000
"""The largest text file that is read whole."""
SCENARIO_SET_BYTES = 20_000_000_000
SCENARIO_SET_CELLS = 500_000_000
WORKBOOK_BYTES = 500_000_000
UNPACKED_BYTES = 4_000_000_000
SHEET_CELLS = 30_000_000
WORKBOOK_MEMORY = 4_000_000_000
"""The bytes that the process may take in which a workbook is unpacked."""
GROUPS = 20
"""Of members. Time and memory grow with their number."""
