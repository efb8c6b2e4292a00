"""All that a `proved` rests on. docs/verdicts.md lists the files in the order to read them."""
