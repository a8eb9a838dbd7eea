"""Questions that take one or more runs: comparisons, searches, valuations, stress tests and more.

The modules `paper_*` reproduce published figures.
"""
