"""The derivation of one model: its claims, and the words, tables and figures between them."""
