"""BTI and hot carriers: a transistor is stressed and measured in turn."""
