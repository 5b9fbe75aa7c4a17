"""A two-layer emulator of a climate model, fitted to several of its runs at once."""
