id: rmaccess_slot_detector
label: RM Slot Detector
category: '[RM Access]'
flags: [python]

parameters:
- id: m
  label: m (2^m chips)
  dtype: int
  default: '8'
- id: algorithm
  label: Algorithm
  dtype: string
  default: balanced
  options: [fast, balanced, thorough, iterative, successive, layer-by-layer, shift-multiply]
  option_labels:
  - Ensemble, fast
  - Ensemble, balanced
  - Ensemble, thorough
  - Iterative (Algorithm 2)
  - Successive (SIC)
  - Layer by layer (one user)
  - Shift and multiply (one user)
- id: widths
  label: List widths
  dtype: int_vector
  default: '[4]'
  hide: ${ 'none' if algorithm in ('iterative', 'successive', 'layer-by-layer') else 'all' }
- id: max_users
  label: Most users per slot
  dtype: int
  default: '16'
  hide: ${ 'none' if algorithm in ('iterative', 'successive') else 'all' }
- id: iterations
  label: Iterations
  dtype: int
  default: '5'
  hide: ${ 'part' if algorithm == 'iterative' else 'all' }
- id: shuffles
  label: Shuffles
  dtype: int
  default: '1'
  hide: ${ 'none' if algorithm == 'shift-multiply' else 'all' }
- id: max_delay
  label: Longest delay (chips)
  dtype: real
  default: '0'
  hide: ${ 'none' if max_delay else 'part' if algorithm in ('fast', 'balanced', 'thorough') else 'all' }
- id: false_alarm
  label: False alarms (per slot)
  dtype: raw
  default: 1e-3
- id: tag_output
  label: Tagged output
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: noise_power
  label: Noise power (None = estimate)
  category: Advanced
  dtype: raw
  default: None
  hide: ${ 'part' if noise_power is None else 'none' }
- id: id_mapping
  label: ID mapping
  category: Advanced
  dtype: enum
  default: spread
  options: [spread, paper, dg2, dg3, dg4, dg5]
  option_labels: [Spread, Paper, Delsarte-Goethals 2, Delsarte-Goethals 3, Delsarte-Goethals 4, Delsarte-Goethals 5]
  hide: ${ 'part' if id_mapping == 'spread' else 'none' }
- id: keep_up
  label: Keep up
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'part' if keep_up == 'False' else 'none' }
- id: threads
  label: Threads
  category: Advanced
  dtype: int
  default: '1'
  hide: part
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
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
  hide: ${ 'part' if antennas == 1 else 'none' }
- id: known_ids
  label: Known IDs (None = any)
  dtype: raw
  default: None
  hide: ${ 'part' if known_ids is None else 'none' }

inputs:
- domain: stream
  dtype: complex
  vlen: ${ 2 ** m * (1 + (payload_symbols or (8 * payload_bytes + 70) // 34) if 0 < payload_bytes <= 64 and payload_symbols in (None, *range(65)) else 1) if 4 <= m <= 11 else 1 }
  multiplicity: ${ antennas if 1 <= antennas <= 8 else 1 }

outputs:
- {domain: message, id: users, optional: true}
- {domain: message, id: slots, optional: true}
- domain: message
  id: pdus
  optional: true
  hide: ${ not payload_bytes }
- domain: stream
  id: '0'
  label: out
  dtype: complex
  vlen: ${ 2 ** m * (1 + (payload_symbols or (8 * payload_bytes + 70) // 34) if 0 < payload_bytes <= 64 and payload_symbols in (None, *range(65)) else 1) if 4 <= m <= 11 else 1 }
  multiplicity: ${ antennas if 1 <= antennas <= 8 and tag_output == 'True' else 1 }
  hide: ${ tag_output == 'False' }
- domain: message
  id: status
  optional: true
  hide: ${ keep_up == 'False' }

asserts:
- ${ 4 <= m <= 11 }
- ${ id_mapping[:2] != 'dg' or int(id_mapping[2]) <= m // 2 }
- ${ algorithm in ('fast', 'balanced', 'thorough', 'iterative', 'successive', 'layer-by-layer', 'shift-multiply') }
- ${ algorithm not in ('iterative', 'successive', 'layer-by-layer') or (len(widths) < m and min(list(widths) + [1]) >= 1) }
- ${ algorithm not in ('iterative', 'successive') or (m <= 11 and 1 <= max_users <= 2 ** m and iterations >= 1) }
- ${ algorithm != 'shift-multiply' or shuffles >= 1 }
- ${ max_delay == 0 or (algorithm in ('fast', 'balanced', 'thorough') and m <= 11 and 0 < max_delay <= 2 ** m / 4) }
- ${ false_alarm is None or 0 < false_alarm < 1 }
- ${ noise_power is None or noise_power >= 0 }
- ${ 1 <= threads <= 256 }
- ${ payload_bytes == 0 or (m >= 6 and 1 <= payload_bytes <= 64) }
- ${ payload_symbols is None or payload_symbols == payload_bytes == 0 or (payload_bytes > 0 and 6 <= m <= 11 and 8 * ((8 * payload_bytes + 41) // 5) / 2 ** m <= payload_symbols <= 64) }
- ${ 1 <= antennas <= 8 }
- ${ antennas == 1 or algorithm in ('fast', 'balanced', 'thorough') }

templates:
  imports: from gnuradio import rmaccess
  make: |-
    rmaccess.slot_detector(
        ${m},
        rmaccess.slot_detector.named_algorithm(${algorithm}, ${widths or '[]'}, ${max_users}, ${iterations}, ${shuffles}),
        false_alarm=${false_alarm or None},
        noise_power=${noise_power or None},
        max_delay=${max_delay},
        id_mapping='${id_mapping}',
        known_ids=rmaccess.slot_detector.named_ids(${known_ids or None}),
        threads=${threads},
        keep_up=${keep_up},
        tag_output=${tag_output},
        payload_bytes=${payload_bytes},
        payload_symbols=${payload_symbols or None},
        antennas=${antennas},
    )
  callbacks:
  - set_algorithm(rmaccess.slot_detector.named_algorithm(${algorithm}, ${widths or '[]'}, ${max_users}, ${iterations}, ${shuffles}))
  - set_false_alarm(${false_alarm or None})
  - set_noise_power(${noise_power or None})
  - set_max_delay(${max_delay})
  - set_known_ids(rmaccess.slot_detector.named_ids(${known_ids or None}))

documentation: |-
  Finds the users in each vector of 2^m chips, and the channel taps of each.

  Algorithm: the ensemble finds the most users and need not be told how many there are. The others are the paper's. To choose while running, type the ID of a QT GUI Chooser of strings: fast, balanced, thorough, iterative, successive, layer-by-layer or shift-multiply.

  Longest delay: with 0, each user has one tap. Above 0, and up to 2^m / 4, the ensemble also finds each user's delay and echoes.

  False alarms: the chance that a slot of noise yields any user. None turns the test off.

  users: one PDU per user, with user_id, slot, snr_db, power_db, margin_db and delays, and the taps as its data.

  slots: one dict per slot, with slot, user_ids, noise_power, overloaded, hurried, invalid and gap.

  Tagged output: passes the vectors on, with each user's PDU in a tag rm_user. RM Scoreboard needs it.

  Longest payload: with it, a vector is a whole packet: 2^m chips for the slot and for each payload symbol. pdus gives each payload that passes its CRC as a PDU of bytes, with its user's facts as metadata.

  Antennas: one stream for each. Only the ensemble combines them. A user's taps then come antenna after antenna.

  Keep up: for a live radio. Rather than fall behind and lose samples, it cuts searches short, strongest users first, marks those slots hurried, and says so on status. It needs RM Slot Sync, whose tags time the slots.

  Known IDs: only these are reported, and more users and weaker ones are found. Type range(1000), a list, or a file's path in quotes. It can be changed while running.

file_format: 1
