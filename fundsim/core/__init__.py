"""What every part needs: arrays and their kernels, time, settings and the registry."""
