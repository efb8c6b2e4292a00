"""From a document to its links: finding the formulas, and rewriting their TeX for the grammar."""
