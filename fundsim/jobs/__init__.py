"""What runs, studies and analyses share: their options, their sources and their saving."""
