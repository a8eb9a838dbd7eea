"""What every part needs: arrays, settings, the registry, checked calls and formatting."""
