"""`Law`, `Count` and the service laws."""
