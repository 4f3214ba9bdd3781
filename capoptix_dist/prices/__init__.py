"""Price histories: the series type, a reader per publisher, and downloads."""
