"""The stepper in a browser: served on this machine, or exported as one file."""
