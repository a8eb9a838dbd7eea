"""What people read. A result becomes one `Document`, which each way of showing it renders."""
