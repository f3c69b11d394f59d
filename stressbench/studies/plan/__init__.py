"""`plan`: sample sizes and test lengths."""
