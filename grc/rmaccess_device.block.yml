id: rmaccess_device
label: RM Device
category: '[RM Access]'
flags: [python]

parameters:
- id: m
  label: m (2^m chips)
  dtype: int
  default: '8'
- id: user_id
  label: User ID
  dtype: raw
  default: '1'
- id: rate
  label: Sample rate (S/s)
  dtype: real
  default: 1e6
- id: timing_offset
  label: Timing offset
  dtype: raw
  default: None
- id: max_tries
  label: Tries
  dtype: int
  default: '10'
  hide: part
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
- id: wait_frames
  label: Wait (frames)
  category: Advanced
  dtype: raw
  default: None
  hide: ${ 'part' if wait_frames is None else 'none' }
- id: max_backoff_frames
  label: Longest back-off (frames)
  category: Advanced
  dtype: int
  default: '256'
  hide: part
- id: access_slot
  label: Access slot
  category: Advanced
  dtype: raw
  default: None
  hide: ${ 'part' if access_slot is None else 'none' }
- id: max_cfo
  label: Frequency search (± Hz)
  category: Advanced
  dtype: real
  default: 40e3
  hide: part
- id: id_mapping
  label: ID mapping
  category: Advanced
  dtype: enum
  default: spread
  options: [spread, paper, dg2, dg3, dg4, dg5]
  option_labels: [Spread, Paper, Delsarte-Goethals 2, Delsarte-Goethals 3, Delsarte-Goethals 4, Delsarte-Goethals 5]
  hide: ${ 'part' if id_mapping == 'spread' else 'none' }
- id: seed
  label: Seed
  category: Advanced
  dtype: raw
  default: None
  hide: ${ 'part' if seed is None else 'none' }
- id: payload_bytes
  label: Longest payload (bytes)
  dtype: int
  default: '0'
  hide: ${ 'none' if payload_bytes else 'part' }
- id: queue_size
  label: Queue (payloads)
  dtype: int
  default: '64'
  hide: ${ 'part' if payload_bytes else 'all' }

inputs:
- {domain: stream, dtype: complex}
- {domain: message, id: request, optional: true}
- {domain: message, id: async_msgs, optional: true}
- {domain: message, id: pdus, optional: true, hide: '${ not payload_bytes }'}

outputs:
- {domain: stream, dtype: complex}
- {domain: message, id: outcomes, optional: true}
- {domain: message, id: status, optional: true}

asserts:
- ${ 4 <= m <= 11 }
- ${ id_mapping[:2] != 'dg' or int(id_mapping[2]) <= m // 2 }
- ${ 1 <= rate <= 1e10 }
- ${ timing_offset is None or abs(timing_offset) <= rate }
- ${ 0 <= cell_id < 2 ** 32 }
- ${ 0 < lead < 1 }
- ${ user_id is None or (isinstance(user_id, int) and m <= 11 and 0 <= user_id < 2 ** ((m - 1 + m % 2) * (m // 2 + 1 - (int(id_mapping[2]) if id_mapping[:2] == 'dg' else 1)))) }
- ${ 1 <= max_tries <= 1000 }
- ${ wait_frames is None or (isinstance(wait_frames, int) and 1 <= wait_frames <= 10 ** 9) }
- ${ 1 <= max_backoff_frames <= 10 ** 9 }
- ${ access_slot is None or (isinstance(access_slot, int) and 0 <= access_slot < 8) }
- ${ 0 <= max_cfo <= rate / 4 }
- ${ seed is None or (isinstance(seed, int) and seed >= 0) }
- ${ payload_bytes == 0 or (m >= 6 and 1 <= payload_bytes <= 62) }
- ${ 1 <= queue_size <= 10 ** 6 }

templates:
  imports: from gnuradio import rmaccess
  make: |-
    rmaccess.device(
        ${m},
        ${user_id or None},
        rate=${rate},
        cell_id=${cell_id},
        timing_offset=${timing_offset or None},
        lead=${lead},
        wait_frames=${wait_frames or None},
        max_tries=${max_tries},
        max_backoff_frames=${max_backoff_frames},
        access_slot=${access_slot or None},
        max_cfo=${max_cfo},
        id_mapping='${id_mapping}',
        seed=${seed or None},
        payload_bytes=${payload_bytes},
        queue_size=${queue_size},
    )

documentation: |-
  A device in a cell. It locks to the beacon of an RM Access Point with the same m, sample rate and cell ID, corrects its time and frequency, sends its sequence in a random access slot, and waits for the answer. Without a beacon it is silent.

  Put it between a UHD USRP Source and a Sink of one radio, at one frequency and this sample rate, and leave the sink's TSB tag name empty. The radios need no shared clock. HackRF cannot time a transmission: it uses burst mode instead, with RM Transmitter and RM Receiver.

  Timing offset: how many samples late this radio receives its own transmission. None measures it, from what leaks from the transmitter into the receiver. A number is used as it is, with a warning if the measurement differs.

  User ID: asks for access once, as soon as it can. None waits for a request.

  request: an integer, a sequence of them, or a dict or PDU with user_id. Each ID asks on its own, so one radio can play many devices.

  pdus: with a Longest payload, which must be the access point's, each PDU of bytes is sent until it has arrived, under its user_id or else User ID. Each user's leave in order. Past Queue, they are refused with queue_full on status.

  outcomes: one dict per request or payload, with user_id, admitted (false if it gave up), tries, frames and any payload.

  status: one dict an event: locked, beacon_lost, unanswered, queue_full, payload_mismatch, timing_offset, timing_unknown, late_burst, underflow, overflow, silent, clipping, time_step, unlocked, rate_coerced or no_time. All but the first are also logged.

  Wait: the beacons after a try that may bring its answer. None suits an access point with the same lead time. After try t fails, it pauses for a random number of frames below 4^t and the longest back-off, unless the beacon announces a chance with which to try.

  Access slot: 0 to 7, or None for a random one. With payloads a frame has fewer.

  Lead time: how long samples may take from the antenna to this block and back. Connect the sink's async_msgs, and raise it if bursts are late.

file_format: 1
