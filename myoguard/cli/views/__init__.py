"""What commands show in the terminal while they run."""
