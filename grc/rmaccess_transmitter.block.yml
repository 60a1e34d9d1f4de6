id: rmaccess_transmitter
label: RM Transmitter
category: '[RM Access]'
flags: [python]

parameters:
- id: m
  label: m (2^m chips)
  dtype: int
  default: '8'
- id: user_ids
  label: User IDs
  dtype: int_vector
  default: '[1, 2, 3]'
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
  default: '0.1'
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
- id: gains
  label: Gains
  category: Advanced
  dtype: complex_vector
  default: '[]'
  hide: ${ 'none' if len(gains) else 'part' }
- id: delays
  label: Delays (chips)
  category: Advanced
  dtype: real_vector
  default: '[]'
  hide: ${ 'none' if len(delays) else 'part' }
- id: cell_id
  label: Cell ID
  category: Advanced
  dtype: int
  default: '0'
  hide: ${ 'none' if cell_id else 'part' }
- id: id_mapping
  label: ID mapping
  category: Advanced
  dtype: enum
  default: spread
  options: [spread, paper, dg2, dg3, dg4, dg5]
  option_labels: [Spread, Paper, Delsarte-Goethals 2, Delsarte-Goethals 3, Delsarte-Goethals 4, Delsarte-Goethals 5]
  hide: ${ 'part' if id_mapping == 'spread' else 'none' }
- id: slots
  label: Slots (None = endless)
  category: Advanced
  dtype: raw
  default: None
  hide: ${ 'part' if slots is None else 'none' }
- id: flush_samples
  label: Zeros at the end (samples)
  category: Advanced
  dtype: int
  default: '0'
  hide: ${ 'part' if slots is not None and timed == 'False' else 'all' }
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
- id: payloads
  label: Payloads
  dtype: raw
  default: '[]'
  hide: ${ 'none' if payloads else 'part' if payload_bytes else 'all' }
- id: pdu_user_id
  label: ID for PDUs (None = first listed)
  dtype: raw
  default: None
  hide: ${ 'none' if pdu_user_id is not None else 'part' if payload_bytes else 'all' }

inputs:
- {domain: message, id: request, optional: true}
- domain: message
  id: async_msgs
  optional: true
  hide: ${ timed == 'False' }
- domain: message
  id: pdus
  optional: true
  hide: ${ not payload_bytes }

outputs:
- {domain: stream, dtype: complex}
- {domain: message, id: status, optional: true}

asserts:
- ${ 4 <= m <= 11 }
- ${ id_mapping[:2] != 'dg' or int(id_mapping[2]) <= m // 2 }
- ${ 1 <= rate <= 1e10 }
- ${ radio_rate == 0 or 0.6 * rate <= radio_rate <= 4096 * rate }
- ${ abs(lo_offset) <= (radio_rate or rate) / 2 - rate / 4 }
- ${ 0 <= cell_id < 2 ** 32 }
- ${ 0 <= interval <= 1e6 }
- ${ abs(timing_offset) <= rate }
- ${ 0 < lead < 10 }
- ${ not 4 <= m <= 11 or not user_ids or 0 <= min(user_ids) <= max(user_ids) < 2 ** ((m - 1 + m % 2) * (m // 2 + 1 - (int(id_mapping[2]) if id_mapping[:2] == 'dg' else 1))) }
- ${ len(gains) in (0, len(user_ids)) }
- ${ len(delays) in (0, len(user_ids)) }
- ${ not len(delays) or (m <= 11 and 0 <= min(delays) <= max(delays) <= 2 ** m / 8) }
- ${ slots is None or (isinstance(slots, int) and slots >= 0) }
- ${ flush_samples >= 0 }
- ${ payload_bytes == 0 or (m >= 6 and 1 <= payload_bytes <= 64) }
- ${ payload_symbols is None or payload_symbols == payload_bytes == 0 or (payload_bytes > 0 and 6 <= m <= 11 and 8 * ((8 * payload_bytes + 41) // 5) / 2 ** m <= payload_symbols <= 64) }
- ${ not payloads or (payload_bytes > 0 and len(payloads) == len(user_ids) and set(map(type, payloads)) == {bytes} and max(map(len, payloads)) <= payload_bytes) }
- ${ pdu_user_id is None or not 4 <= m <= 11 or 0 <= pdu_user_id < 2 ** ((m - 1 + m % 2) * (m // 2 + 1 - (int(id_mapping[2]) if id_mapping[:2] == 'dg' else 1))) }

templates:
  imports: from gnuradio import rmaccess
  make: |-
    rmaccess.transmitter(
        ${m},
        ${user_ids or '[]'},
        gains=${gains or '[]'},
        delays=${delays or '[]'},
        rate=${rate},
        sync='${sync}',
        cell_id=${cell_id},
        radio_rate=${radio_rate} or None,
        lo_offset=${lo_offset},
        id_mapping='${id_mapping}',
        slots=${slots or None},
        flush_samples=${flush_samples},
        interval=${interval},
        timed=${timed},
        clock=${'None' if usrp_sink in ("''", '""') or timed == 'False' else 'lambda: getattr(self, %s).get_time_now()' % usrp_sink},
        lead=${lead},
        timing_offset=${timing_offset},
        payload_bytes=${payload_bytes},
        payload_symbols=${payload_symbols or None},
        payloads=${payloads or '[]'},
        pdu_user_id=${pdu_user_id or None},
    )
  callbacks:
  - set_user_ids(${user_ids or '[]'}, ${gains or '[]'}, ${delays or '[]'}, ${payloads or '[]'})
  - set_interval(${interval})

documentation: |-
  Turns IDs into samples for a radio. They never clip.

  User IDs: sent together, once an interval. The list can change while running; [] sends only on request. Gains and Delays, with one entry per user, play each through its own channel.

  request: an integer, a sequence of them, or a dict or PDU with user_id. These users are sent once, in the next slot that can be reached.

  Waveform rate: the signal is half as wide. Both ends need the same m, waveform rate, synchronisation and cell ID.

  Synchronisation: Burst puts a sync word before each slot, and suits any free-running radios. Grid times the slots by a clock that the radios share.

  Radio rate and LO offset: for a radio that cannot run at the waveform rate, or has a DC spike. Run it at the radio rate, and tune it to the channel's frequency plus the LO offset. A radio rate of 0 means the waveform rate.

  Interval: the time between slots. With 0 they follow each other directly.

  Output: Continuous fills in zeros between bursts, for Soapy, HackRF, files and channel models. Timed puts out only the bursts, with the tags tx_time, tx_sob and tx_eob, for a UHD USRP Sink whose TSB tag name is empty. Give that sink's ID, so that its clock can be read (with none, the host's is used), and connect its async_msgs, so that late bursts are logged and reported on status.

  Longest payload: from 1 to 64 bytes, the same at both ends, for m from 6. Payloads has one entry per listed user, such as [b'21.5 C']. Each PDU of bytes on pdus is sent once, under its user_id or else the ID for PDUs. One that is too long is logged and left out.

file_format: 1
