"""Speed and memory, measured against plain NumPy. `make bench` runs them."""
