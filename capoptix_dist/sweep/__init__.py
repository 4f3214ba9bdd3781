"""From config to plan to tasks to table, on Ray or in this process."""
