"""From paths and archives to tables of cells."""
