"""From the dates and times in a table to instants in UTC."""
