"""Text to objects: model files, derivation files and drafts."""
