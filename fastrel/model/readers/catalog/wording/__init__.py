"""What the words of a header, a note or a comment say about quantities and their units."""
