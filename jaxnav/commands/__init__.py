"""The function behind each command, and what a command of your own can share with them."""
