"""One small adapter a vendor, from its documents to the reader's roles."""
