"""From a radio's samples to a stream at the waveform's rate, whose time is known."""
