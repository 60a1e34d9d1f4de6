"""From a stream to slots: by a sync word, or by device time."""
