"""The output folder: its format, its lock, and reading it back."""
