id: rmaccess_preamble_source
label: RM Preamble Source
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
- id: slots
  label: Slots (None = endless)
  category: Advanced
  dtype: raw
  default: None
  hide: ${ 'part' if slots is None else 'none' }
- id: id_mapping
  label: ID mapping
  category: Advanced
  dtype: enum
  default: spread
  options: [spread, paper, dg2, dg3, dg4, dg5]
  option_labels: [Spread, Paper, Delsarte-Goethals 2, Delsarte-Goethals 3, Delsarte-Goethals 4, Delsarte-Goethals 5]
  hide: ${ 'part' if id_mapping == 'spread' else 'none' }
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

inputs:
- {domain: message, id: request, optional: true}

outputs:
- domain: stream
  dtype: complex
  vlen: ${ 2 ** m * (1 + (payload_symbols or (8 * payload_bytes + 70) // 34) if 0 < payload_bytes <= 64 and payload_symbols in (None, *range(65)) else 1) if 4 <= m <= 11 else 1 }

asserts:
- ${ 4 <= m <= 11 }
- ${ id_mapping[:2] != 'dg' or int(id_mapping[2]) <= m // 2 }
- ${ not 4 <= m <= 11 or not user_ids or 0 <= min(user_ids) <= max(user_ids) < 2 ** ((m - 1 + m % 2) * (m // 2 + 1 - (int(id_mapping[2]) if id_mapping[:2] == 'dg' else 1))) }
- ${ slots is None or (isinstance(slots, int) and slots >= 0) }
- ${ payload_bytes == 0 or (m >= 6 and 1 <= payload_bytes <= 64) }
- ${ payload_symbols is None or payload_symbols == payload_bytes == 0 or (payload_bytes > 0 and 6 <= m <= 11 and 8 * ((8 * payload_bytes + 41) // 5) / 2 ** m <= payload_symbols <= 64) }
- ${ not payloads or (payload_bytes > 0 and len(payloads) == len(user_ids) and set(map(type, payloads)) == {bytes} and max(map(len, payloads)) <= payload_bytes) }

templates:
  imports: from gnuradio import rmaccess
  make: |-
    rmaccess.preamble_source(
        ${m},
        ${user_ids or '[]'},
        id_mapping='${id_mapping}',
        slots=${slots or None},
        payload_bytes=${payload_bytes},
        payload_symbols=${payload_symbols or None},
        payloads=${payloads or '[]'},
    )
  callbacks:
  - set_user_ids(${user_ids or '[]'}, ${payloads or '[]'})

documentation: |-
  Puts out one vector of 2^m chips a slot: the sum of the users' Reed-Muller sequences, each with gain 1. A slot with no user is all zeros.

  User IDs: the users in every slot, such as [5, 0x1f], or [] for none. An ID is below 2^(m(m-1)/2), which is 268,435,456 at m = 8. The list can change while running.

  request: an integer, a sequence of them, or a dict or PDU with user_id. These users are added to the next slot only.

  ID mapping must be the same as the detector's.

  Longest payload: with it, a vector is a whole packet: 2^m chips for the slot and for each payload symbol. Payloads has one entry per listed user, such as [b'21.5 C'].

file_format: 1
