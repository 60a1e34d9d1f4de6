"""What the blocks share: base classes, ports, tags and messages."""
