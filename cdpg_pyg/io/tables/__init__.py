"""Reading cells, headings, numbers and encodings, and writing cells as text."""
