"""One file for each kind of model, and what several kinds share."""
