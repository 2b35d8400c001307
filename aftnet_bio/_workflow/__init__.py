"""What the commands do, free of their parsing and printing."""
