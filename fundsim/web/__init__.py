"""The workbench and the stepper in a browser, served on this machine only."""
