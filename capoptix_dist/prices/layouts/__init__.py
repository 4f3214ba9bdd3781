"""One reader per publisher's layout. `detect` picks among them by content."""
