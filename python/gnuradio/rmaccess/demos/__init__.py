"""The flowgraphs of ``rmaccess demo``."""
