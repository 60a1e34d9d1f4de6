"""Real radios for the commands: opening one through UHD or Soapy, and running a flowgraph on it."""
