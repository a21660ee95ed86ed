"""What a run is given: placeholders, the words of its command, and the files in its folder."""
