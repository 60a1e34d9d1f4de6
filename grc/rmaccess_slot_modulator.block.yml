id: rmaccess_slot_modulator
label: RM Slot Modulator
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
- id: interval
  label: Interval (s)
  dtype: real
  default: '0'
- id: timed
  label: Output
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [Continuous, Timed (UHD)]
- id: usrp_sink
  label: USRP Sink (block ID)
  dtype: string
  default: ''
  hide: ${ 'none' if timed == 'True' else 'all' }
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
- id: lead
  label: Lead time (s)
  category: Advanced
  dtype: real
  default: '0.05'
  hide: ${ 'part' if timed == 'True' else 'all' }
- id: timing_offset
  label: Send early by (samples)
  category: Advanced
  dtype: real
  default: '0'
  hide: ${ 'all' if timed == 'False' else 'none' if timing_offset else 'part' }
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
- domain: message
  id: async_msgs
  optional: true
  hide: ${ timed == 'False' }

outputs:
- {domain: stream, dtype: complex}
- {domain: message, id: status, optional: true}

asserts:
- ${ 4 <= m <= 11 }
- ${ 1 <= rate <= 1e10 }
- ${ radio_rate == 0 or 0.6 * rate <= radio_rate <= 4096 * rate }
- ${ abs(lo_offset) <= (radio_rate or rate) / 2 - rate / 4 }
- ${ 0 <= cell_id < 2 ** 32 }
- ${ 0 <= interval <= 1e6 }
- ${ abs(timing_offset) <= rate }
- ${ 0 < lead < 10 }
- ${ payload_bytes == 0 or (m >= 6 and 1 <= payload_bytes <= 64) }
- ${ payload_symbols is None or payload_symbols == payload_bytes == 0 or (payload_bytes > 0 and 6 <= m <= 11 and 8 * ((8 * payload_bytes + 41) // 5) / 2 ** m <= payload_symbols <= 64) }

templates:
  imports: from gnuradio import rmaccess
  make: |-
    rmaccess.slot_modulator(
        ${m},
        rate=${rate},
        sync='${sync}',
        cell_id=${cell_id},
        radio_rate=${radio_rate} or None,
        lo_offset=${lo_offset},
        interval=${interval},
        timed=${timed},
        clock=${'None' if usrp_sink in ("''", '""') or timed == 'False' else 'lambda: getattr(self, %s).get_time_now()' % usrp_sink},
        lead=${lead},
        timing_offset=${timing_offset},
        payload_bytes=${payload_bytes},
        payload_symbols=${payload_symbols or None},
    )
  callbacks:
  - set_interval(${interval})

documentation: |-
  Sends each vector of 2^m chips as one burst or grid period. A vector of zeros is silence. The samples never clip.

  Waveform rate: the signal is half as wide. Both ends need the same m, waveform rate, synchronisation and cell ID.

  Synchronisation: Burst puts a sync word before each slot, and suits any free-running radios. Grid times the slots by a clock that the radios share.

  Radio rate and LO offset: for a radio that cannot run at the waveform rate, or has a DC spike. Run it at the radio rate, and tune it to the channel's frequency plus the LO offset. A radio rate of 0 means the waveform rate.

  Interval: the time between slots. With 0 they follow each other directly.

  Output: Continuous fills in zeros between bursts, for Soapy, HackRF, files and channel models. Timed puts out only the bursts, with the tags tx_time, tx_sob and tx_eob, for a UHD USRP Sink whose TSB tag name is empty. Give that sink's ID, so that its clock can be read (with none, the host's is used), and connect its async_msgs, so that late bursts are logged and reported on status.

  Longest payload: the same at both ends. With it, a vector is a whole packet: 2^m chips for the slot and for each payload symbol.

file_format: 1
