"""What a document is made of, before it is LaTeX or HTML."""
