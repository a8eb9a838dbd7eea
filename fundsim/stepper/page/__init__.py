"""The stepper's page: its HTML, scripts and style, and the data that it is drawn from."""
