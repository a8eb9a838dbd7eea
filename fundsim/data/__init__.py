"""Users' files, read as they were downloaded or saved.

`sheets` turns any file into rows of cells. The other modules are small layouts on top of it.
"""
