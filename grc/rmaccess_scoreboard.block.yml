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
- id: payload_bytes
  label: Longest payload (bytes)
  dtype: int
  default: '0'
  hide: ${ 'none' if payload_bytes else 'part' }
- id: payload_symbols
  label: Payload symbols (None = default)
  category: Advanced
  dtype: raw
  default: None
  hide: ${ 'none' if payload_symbols is not None else 'part' if payload_bytes else 'all' }

inputs:
- domain: stream
  dtype: complex
  vlen: ${ 2 ** m * (1 + (payload_symbols or (8 * payload_bytes + 70) // 34) if 0 < payload_bytes <= 64 and payload_symbols in (None, *range(65)) else 1) if 4 <= m <= 11 else 1 }
  multiplicity: ${ antennas if 1 <= antennas <= 8 else 1 }

outputs:
- {domain: message, id: score, optional: true}

asserts:
- ${ 4 <= m <= 11 }
- ${ window >= 1 }
- ${ 1 <= antennas <= 8 }
- ${ payload_bytes == 0 or (m >= 6 and 1 <= payload_bytes <= 64) }
- ${ payload_symbols is None or payload_symbols == payload_bytes == 0 or (payload_bytes > 0 and 6 <= m <= 11 and 8 * ((8 * payload_bytes + 41) // 5) / 2 ** m <= payload_symbols <= 64) }

templates:
  imports: from gnuradio import rmaccess
  make: |-
    rmaccess.scoreboard(
        ${m},
        window=${window},
        antennas=${antennas},
        payload_bytes=${payload_bytes},
        payload_symbols=${payload_symbols or None},
    )

documentation: |-
  Holds the users that were found against those that were sent. Connect RM Traffic Source, then RM Slot Detector with Tagged output on, then this block.

  score: a dict of the slots since the last report, with the counts slots, sent, found and false_ids, and found_share, false_per_slot and tap_error_db. RM Monitor shows it, and Message Debug prints it.

  Antennas: one input for each, as at the source and the detector.

  Longest payload: as at the source and the detector. The score then also has delivered, delivered_share and wrong_payloads.

file_format: 1
