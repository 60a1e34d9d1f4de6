id: rmaccess_scoreboard
label: RM Scoreboard
category: '[RM Access]'
flags: [python]

parameters:
- id: m
  label: m (2^m chips)
  dtype: int
  default: '8'
- id: window
  label: Report every (slots)
  dtype: int
  default: '100'
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
  hide: ${ 'part' if antennas == 1 else 'none' }

inputs:
- domain: stream
  dtype: complex
  vlen: ${ 2 ** m if 4 <= m <= 11 else 1 }
  multiplicity: ${ antennas if 1 <= antennas <= 8 else 1 }

outputs:
- {domain: message, id: score, optional: true}

asserts:
- ${ 4 <= m <= 11 }
- ${ window >= 1 }
- ${ 1 <= antennas <= 8 }

templates:
  imports: from gnuradio import rmaccess
  make: rmaccess.scoreboard(${m}, window=${window}, antennas=${antennas})

documentation: |-
  Holds the users that were found against those that were sent. Connect RM Traffic Source, then RM Slot Detector with Tagged output on, then this block.

  score: a dict of the slots since the last report, with the counts slots, sent, found and false_ids, and found_share, false_per_slot and tap_error_db. RM Monitor shows it, and Message Debug prints it.

  Antennas: one input for each, as at the source and the detector.

file_format: 1
