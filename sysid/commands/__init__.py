"""One public function for each command. They read files, call the library and write files."""
