"""Finding the files to read, and the labels that their paths hold."""
