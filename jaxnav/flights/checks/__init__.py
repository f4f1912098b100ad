"""What is wrong with a log, judged from the log alone, and whether it has what a method needs."""
