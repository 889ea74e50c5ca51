"""What the pages share: the style of figures, printed tables, templates and the terminal."""
