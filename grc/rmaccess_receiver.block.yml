id: rmaccess_receiver
label: RM Receiver
category: '[RM Access]'
flags: [python]

parameters:
- id: m
  label: m (2^m chips)
  dtype: int
  default: '8'
- id: rate
  label: Waveform rate (S/s)
  dtype: real
  default: 1e6
- id: sync
  label: Synchronisation
  dtype: enum
  default: burst
  options: [burst, grid]
  option_labels: [Burst, Grid]
- id: effort
  label: Effort
  dtype: string
  default: balanced
  options: [fast, balanced, thorough]
  option_labels: [Fast, Balanced, Thorough]
- id: max_cfo
  label: Frequency search (± Hz)
  dtype: real
  default: 40e3
  hide: ${ 'none' if sync == 'burst' else 'all' }
- id: timing_offset
  label: Timing offset (samples)
  dtype: real
  default: '0'
  hide: ${ 'none' if sync == 'grid' else 'all' }
- id: radio_rate
  label: Radio rate (S/s)
  dtype: real
  default: '0'
  hide: ${ 'none' if radio_rate else 'part' }
- id: lo_offset
  label: LO offset (Hz)
  dtype: real
  default: '0'
  hide: ${ 'none' if lo_offset else 'part' }
- id: cell_id
  label: Cell ID
  category: Advanced
  dtype: int
  default: '0'
  hide: ${ 'none' if cell_id else 'part' }
- id: max_delay
  label: Longest delay (chips)
  category: Advanced
  dtype: raw
  default: None
  hide: ${ 'part' if max_delay is None else 'none' }
- id: false_alarm
  label: False alarms (per slot)
  category: Advanced
  dtype: raw
  default: 1e-3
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
- id: tag_output
  label: Tagged output
  category: Advanced
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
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
- {domain: stream, dtype: complex, multiplicity: '${ antennas if 1 <= antennas <= 8 else 1 }'}

outputs:
- {domain: message, id: users, optional: true}
- {domain: message, id: slots, optional: true}
- {domain: message, id: status, optional: true}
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

asserts:
- ${ 4 <= m <= 11 }
- ${ id_mapping[:2] != 'dg' or int(id_mapping[2]) <= m // 2 }
- ${ 1 <= rate <= 1e10 }
- ${ radio_rate == 0 or rate / 64 <= radio_rate <= 4096 * rate }
- ${ abs(lo_offset) <= max((radio_rate or rate) / 2 - rate / 4, 0) }
- ${ 0 <= cell_id < 2 ** 32 }
- ${ sync == 'grid' or 0 <= max_cfo <= rate / 4 }
- ${ max_delay is None or (m <= 11 and 0 <= max_delay <= 2 ** m / 8) }
- ${ abs(timing_offset) <= rate }
- ${ effort in ('fast', 'balanced', 'thorough') }
- ${ false_alarm is None or 0 < false_alarm < 1 }
- ${ noise_power is None or noise_power >= 0 }
- ${ 1 <= threads <= 256 }
- ${ payload_bytes == 0 or (m >= 6 and 1 <= payload_bytes <= 64) }
- ${ payload_symbols is None or payload_symbols == payload_bytes == 0 or (payload_bytes > 0 and 6 <= m <= 11 and 8 * ((8 * payload_bytes + 41) // 5) / 2 ** m <= payload_symbols <= 64) }
- ${ 1 <= antennas <= 8 }

templates:
  imports: from gnuradio import rmaccess
  make: |-
    rmaccess.receiver(
        ${m},
        rmaccess.slot_detector.named_algorithm(${effort}),
        rate=${rate},
        sync='${sync}',
        cell_id=${cell_id},
        radio_rate=${radio_rate} or None,
        lo_offset=${lo_offset},
        max_cfo=${max_cfo},
        max_delay=${max_delay or None},
        timing_offset=${timing_offset if sync == 'grid' else 0},
        false_alarm=${false_alarm or None},
        noise_power=${noise_power or None},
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
  - set_algorithm(rmaccess.slot_detector.named_algorithm(${effort}))
  - set_false_alarm(${false_alarm or None})
  - set_known_ids(rmaccess.slot_detector.named_ids(${known_ids or None}))

documentation: |-
  Finds the users in a radio's samples, with each one's delay and echoes. It is RM Slot Sync followed by RM Slot Detector.

  users: one PDU per user, with user_id, slot, sample, snr_db, power_db, margin_db and delays, rx_time and cfo_hz where known, and the taps as its data.

  slots: one dict per burst or grid period, with slot, sample, user_ids, noise_power, overloaded, hurried, invalid and gap.

  Waveform rate: the signal is half as wide. Both ends need the same m, waveform rate, synchronisation and cell ID.

  Synchronisation: Burst puts a sync word before each slot, and suits any free-running radios. Grid times the slots by a clock that the radios share.

  Radio rate and LO offset: for a radio that cannot run at the waveform rate, or has a DC spike. Run it at the radio rate, and tune it to the channel's frequency plus the LO offset. A radio rate of 0 means the waveform rate.

  Longest delay: up to 2^m / 8 chips. None means 2^m / 16.

  Frequency search: up to a quarter of the waveform rate. Two HackRFs at 2.4 GHz need 100e3.

  Timing offset: how late the radios' filters make a signal, in samples at the waveform rate. `rmaccess calibrate` measures it.

  status: one dict an event: overflow, silent, clipping, timing_offset, time_step, unlocked, rate_coerced, hurried or behind. Events are also logged.

  Longest payload: as at the transmitter. pdus then gives each payload that passes its CRC as a PDU of bytes, with its user's facts as metadata.

  Antennas: one input for each channel of the radio. A user's taps then come antenna after antenna.

  Keep up: for a live radio. Rather than fall behind and lose samples, it cuts searches short, strongest users first, marks those slots hurried, and says so on status.

  Known IDs: only these are reported, and more users and weaker ones are found. Type range(1000), a list, or a file's path in quotes. It can be changed while running.

file_format: 1
