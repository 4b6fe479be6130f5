"""The disease-free state of a user's own model, and whether its linearisation can be trusted."""
