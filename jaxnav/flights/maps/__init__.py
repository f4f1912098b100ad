"""Channel maps, which say what a file's channels mean: applying one, and drafting one."""
