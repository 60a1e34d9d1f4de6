id: rmaccess_access_point
label: RM Access Point
category: '[RM Access]'
flags: [python]

parameters:
- id: m
  label: m (2^m chips)
  dtype: int
  default: '8'
- id: rate
  label: Sample rate (S/s)
  dtype: real
  default: 1e6
- id: timing_offset
  label: Timing offset
  dtype: raw
  default: None
- id: effort
  label: Effort
  dtype: enum
  default: balanced
  options: [fast, balanced, thorough]
  option_labels: [Fast, Balanced, Thorough]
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
  default: '0.06'
  hide: part
- id: memory_frames
  label: Memory (frames)
  category: Advanced
  dtype: int
  default: '1500'
  hide: part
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
  default: 1e-6
  hide: part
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
  default: 'None'
  options: ['None', 'False', 'True']
  option_labels: [On a USRP, 'No', 'Yes']
  hide: ${ 'part' if keep_up == 'None' else 'none' }
- id: threads
  label: Threads
  category: Advanced
  dtype: int
  default: '1'
  hide: part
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
- id: payload_bytes
  label: Longest payload (bytes)
  dtype: int
  default: '0'
  hide: ${ 'none' if payload_bytes else 'part' }
- id: target_snr_db
  label: Power control target (dB)
  dtype: raw
  default: None
  hide: ${ 'part' if target_snr_db is None else 'none' }

inputs:
- {domain: stream, dtype: complex, multiplicity: '${ antennas if 1 <= antennas <= 8 else 1 }'}
- {domain: message, id: async_msgs, optional: true}

outputs:
- {domain: stream, dtype: complex}
- {domain: message, id: users, optional: true}
- {domain: message, id: slots, optional: true}
- {domain: message, id: status, optional: true}
- {domain: message, id: pdus, optional: true, hide: '${ not payload_bytes }'}

asserts:
- ${ 4 <= m <= 11 }
- ${ id_mapping[:2] != 'dg' or int(id_mapping[2]) <= m // 2 }
- ${ 1 <= rate <= 1e10 }
- ${ timing_offset is None or abs(timing_offset) <= rate }
- ${ 0 <= cell_id < 2 ** 32 }
- ${ 0 < lead < 1 }
- ${ 0 <= memory_frames <= 10 ** 9 }
- ${ max_delay is None or (m <= 11 and 0 <= max_delay <= 2 ** m / 8) }
- ${ false_alarm is None or 0 < false_alarm < 1 }
- ${ 1 <= threads <= 256 }
- ${ 1 <= antennas <= 8 }
- ${ payload_bytes == 0 or (m >= 6 and 1 <= payload_bytes <= 62) }
- ${ target_snr_db is None or (isinstance(target_snr_db, int) and 0 <= target_snr_db <= 100) }

templates:
  imports: from gnuradio import rmaccess
  make: |-
    rmaccess.access_point(
        ${m},
        rmaccess.slot_detector.named_algorithm('${effort}'),
        rate=${rate},
        cell_id=${cell_id},
        timing_offset=${timing_offset or None},
        lead=${lead},
        max_delay=${max_delay or None},
        memory_frames=${memory_frames},
        false_alarm=${false_alarm or None},
        id_mapping='${id_mapping}',
        known_ids=rmaccess.slot_detector.named_ids(${known_ids or None}),
        threads=${threads},
        antennas=${antennas},
        keep_up=${keep_up},
        payload_bytes=${payload_bytes},
        target_snr_db=${target_snr_db or None},
    )
  callbacks:
  - set_known_ids(rmaccess.slot_detector.named_ids(${known_ids or None}))

documentation: |-
  The access point of a cell. It sends a beacon every frame (20 ms at m = 8 and 1 MS/s), finds the devices in the eight access slots that follow, and answers them in a later beacon. Under a crowd, the beacon announces the chance with which each device may try.

  Put it between a UHD USRP Source and a Sink of one radio, at one frequency and this sample rate, and leave the sink's TSB tag name empty. The radios need no shared clock. HackRF cannot time a transmission: it uses burst mode instead, with RM Transmitter and RM Receiver.

  Timing offset: how many samples late this radio receives its own transmission. None measures it, from what leaks from the transmitter into the receiver. A number is used as it is, with a warning if the measurement differs.

  users: one PDU for each admitted user, with user_id, slot, sample, rx_time, snr_db, margin_db and delays, and the taps as payload. A user that is heard again is answered again, but reported only once it has been silent for longer than Memory.

  slots: one dict per access slot, with slot, sample, rx_time, user_ids, noise_power, overloaded, hurried, invalid, gap and access_chance.

  pdus: with a Longest payload, which must be the devices', each payload once, as a PDU of bytes with its user's facts as metadata.

  Power control target: a device that hears the beacon above this SNR lowers its power by the excess. With None, nobody does.

  status: one dict an event: timing_offset, timing_unknown, late_burst, underflow, overflow, silent, clipping, time_step, unlocked, rate_coerced, hurried or no_time. Events are also logged.

  Lead time: how long samples may take from the antenna to this block and back. Connect the sink's async_msgs, and raise it if bursts are late.

  Longest delay: None is 2^m/16.

  Antennas: one input for each channel of the source. Beacons leave on one.

  Keep up: for a live radio. Rather than fall behind and lose samples, it cuts searches short, strongest users first, marks those slots hurried, and says so on status.

  Known IDs: only these are reported, and more users and weaker ones are found. Type range(1000), a list, or a file's path in quotes. It can be changed while running.

file_format: 1
