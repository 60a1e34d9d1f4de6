id: rmaccess_slot_sync
label: RM Slot Sync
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

inputs:
- {domain: stream, dtype: complex, multiplicity: '${ antennas if 1 <= antennas <= 8 else 1 }'}

outputs:
- domain: stream
  dtype: complex
  vlen: ${ 2 ** m * (1 + (payload_symbols or (8 * payload_bytes + 70) // 34) if 0 < payload_bytes <= 64 and payload_symbols in (None, *range(65)) else 1) if 4 <= m <= 11 else 1 }
  multiplicity: ${ antennas if 1 <= antennas <= 8 else 1 }
- {domain: message, id: status, optional: true}

asserts:
- ${ 4 <= m <= 11 }
- ${ 1 <= rate <= 1e10 }
- ${ radio_rate == 0 or rate / 64 <= radio_rate <= 4096 * rate }
- ${ abs(lo_offset) <= max((radio_rate or rate) / 2 - rate / 4, 0) }
- ${ 0 <= cell_id < 2 ** 32 }
- ${ sync == 'grid' or 0 <= max_cfo <= rate / 4 }
- ${ max_delay is None or (m <= 11 and 0 <= max_delay <= 2 ** m / 8) }
- ${ abs(timing_offset) <= rate }
- ${ payload_bytes == 0 or (m >= 6 and 1 <= payload_bytes <= 64) }
- ${ payload_symbols is None or payload_symbols == payload_bytes == 0 or (payload_bytes > 0 and 6 <= m <= 11 and 8 * ((8 * payload_bytes + 41) // 5) / 2 ** m <= payload_symbols <= 64) }
- ${ 1 <= antennas <= 8 }

templates:
  imports: from gnuradio import rmaccess
  make: |-
    rmaccess.slot_sync(
        ${m},
        rate=${rate},
        sync='${sync}',
        cell_id=${cell_id},
        radio_rate=${radio_rate} or None,
        lo_offset=${lo_offset},
        max_cfo=${max_cfo},
        max_delay=${max_delay or None},
        timing_offset=${timing_offset if sync == 'grid' else 0},
        payload_bytes=${payload_bytes},
        payload_symbols=${payload_symbols or None},
        antennas=${antennas},
    )

documentation: |-
  Finds the slots in a radio's samples and puts out one vector of 2^m chips for each, with a tag rm_slot. Follow it with RM Slot Detector, whose longest delay must be set to this block's (2^m/16 by default); RM Receiver is the two together.

  Waveform rate: the signal is half as wide. Both ends need the same m, waveform rate, synchronisation and cell ID.

  Synchronisation: Burst puts a sync word before each slot, and suits any free-running radios. Grid times the slots by a clock that the radios share.

  Radio rate and LO offset: for a radio that cannot run at the waveform rate, or has a DC spike. Run it at the radio rate, and tune it to the channel's frequency plus the LO offset. A radio rate of 0 means the waveform rate.

  Longest delay: up to 2^m / 8 chips. None means 2^m / 16.

  Frequency search: up to a quarter of the waveform rate. Two HackRFs at 2.4 GHz need 100e3.

  Timing offset: how late the radios' filters make a signal, in samples at the waveform rate. `rmaccess calibrate` measures it.

  status: one dict an event: overflow, silent, clipping, timing_offset, time_step, unlocked, rate_coerced or behind. Events are also logged.

  Longest payload: the same at both ends. With it, a vector is a whole packet: 2^m chips for the slot and for each payload symbol.

  Antennas: one input for each channel of the radio, and one output.

file_format: 1
