"""The kinds of claim that members can hold: the protocol, and three that implement it."""
