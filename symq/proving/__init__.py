"""From a derivation to its verdicts: the search, the kernel's check, and then the evidence."""
