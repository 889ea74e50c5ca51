"""Tables as CSV, Markdown and LaTeX. The numbers come from elsewhere."""
