"""Where the agents meet: the books, an agent's handle on them, and the messages."""
