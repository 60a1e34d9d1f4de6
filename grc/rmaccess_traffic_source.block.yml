id: rmaccess_traffic_source
label: RM Traffic Source
category: '[RM Access]'
flags: [python]

parameters:
- id: m
  label: m (2^m chips)
  dtype: int
  default: '8'
- id: users
  label: Users per slot
  dtype: int
  default: '8'
- id: poisson
  label: Number of users
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [Fixed, Poisson]
  hide: ${ 'part' if poisson == 'False' else 'none' }
- id: snr_db
  label: SNR per chip (dB)
  dtype: real
  default: '20'
- id: profile
  label: 3GPP profile
  dtype: enum
  default: None
  options: [None, "'EPA'", "'EVA'", "'ETU'", "'TDLA30'", "'TDLB100'", "'TDLC300'"]
  option_labels: [None, EPA, EVA, ETU, TDLA30, TDLB100, TDLC300]
  option_attributes:
    span_ns: [0, 410, 2510, 5000, 290, 480, 2595]
  hide: ${ 'part' if profile == 'None' else 'none' }
- id: fading
  label: Fading
  dtype: enum
  default: rayleigh
  options: [rayleigh, fixed]
  option_labels: [Rayleigh, Phase only]
  hide: ${ 'none' if profile == 'None' else 'all' }
- id: max_delay
  label: Longest delay (chips)
  dtype: real
  default: '0'
  hide: ${ 'none' if max_delay else 'part' }
- id: paths
  label: Paths per user
  dtype: int
  default: '1'
  hide: ${ 'none' if max_delay and profile == 'None' else 'all' }
- id: echo_loss_db
  label: Loss per echo (dB)
  dtype: real
  default: '3'
  hide: ${ 'part' if max_delay and paths != 1 and profile == 'None' else 'all' }
- id: doppler_hz
  label: Doppler (Hz)
  dtype: real
  default: '0'
  hide: ${ 'none' if doppler_hz else 'part' }
- id: rate
  label: Sample rate (S/s)
  dtype: real
  default: 1e6
  hide: ${ 'none' if doppler_hz or profile != 'None' else 'all' }
- id: population
  label: Draw IDs from (None = all)
  category: Advanced
  dtype: raw
  default: None
  hide: ${ 'part' if population is None else 'none' }
- id: seed
  label: Seed (None = random)
  category: Advanced
  dtype: raw
  default: None
  hide: part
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

outputs:
- domain: stream
  dtype: complex
  vlen: ${ 2 ** m * (1 + (payload_symbols or (8 * payload_bytes + 70) // 34) if 0 < payload_bytes <= 64 and payload_symbols in (None, *range(65)) else 1) if 4 <= m <= 11 else 1 }
  multiplicity: ${ antennas if 1 <= antennas <= 8 else 1 }

asserts:
- ${ 4 <= m <= 11 }
- ${ id_mapping[:2] != 'dg' or int(id_mapping[2]) <= m // 2 }
- ${ 0 <= users <= (16384 if population is None else len(population)) }
- ${ -300 <= snr_db <= 300 or snr_db == float('inf') }
- ${ m > 11 or 0 <= max_delay <= 2 ** m / 4 - float(profile.span_ns) * rate / 2e9 }
- ${ 1 <= rate <= 1e10 }
- ${ m > 11 or 0 <= doppler_hz <= min(rate / 2 ** (m + 1), 100e3) }
- ${ 1 <= paths <= 16 and 0 <= echo_loss_db <= 100 }
- ${ seed is None or (isinstance(seed, int) and seed >= 0) }
- ${ slots is None or (isinstance(slots, int) and slots >= 0) }
- ${ 1 <= antennas <= 8 }
- ${ payload_bytes == 0 or (m >= 6 and 1 <= payload_bytes <= 64) }
- ${ payload_symbols is None or payload_symbols == payload_bytes == 0 or (payload_bytes > 0 and 6 <= m <= 11 and 8 * ((8 * payload_bytes + 41) // 5) / 2 ** m <= payload_symbols <= 64) }

templates:
  imports: from gnuradio import rmaccess
  make: |-
    rmaccess.traffic_source(
        ${m},
        ${users},
        ${snr_db},
        poisson=${poisson},
        population=${population or None},
    % if profile == 'None':
        fading='${fading}',
        paths=${paths} if ${max_delay} else 1,
        echo_loss_db=${echo_loss_db},
    % else:
        profile=${profile},
    % endif
        max_delay=${max_delay},
        doppler_hz=${doppler_hz},
        rate=${rate},
        id_mapping='${id_mapping}',
        seed=${seed or None},
        slots=${slots or None},
        antennas=${antennas},
        payload_bytes=${payload_bytes},
        payload_symbols=${payload_symbols or None},
    )
  callbacks:
  - set_users(${users})
  - set_snr_db(${snr_db})

documentation: |-
  Simulates slots of 2^m chips: users with random IDs, each through a channel drawn afresh, and noise. A tag rm_truth on each vector says what was sent, for RM Scoreboard.

  Users per slot and SNR can change while running. Users have a mean power of 1, and SNR sets the noise.

  Longest delay: above 0, each path of each user is delayed by up to so many chips. Give the detector the same value.

  3GPP profile: the standard's paths. Each user starts up to the longest delay late, and the profile's span follows, so give the detector the sum, at most 2^m / 4. At 1 MS/s the span is 0.2 chips for EPA, 1.3 for EVA and TDLC300, and 2.5 for ETU.

  Doppler: the largest shift, at most one subcarrier. The taps then change within a slot, which leaks each chip into the others.

  Sample rate: the waveform's, which relates the profile and Doppler to chips. It does not throttle.

  Draw IDs from: a list such as range(1, 101), to have the same devices come back.

  The block runs as fast as it can: add a Throttle of vector length 2^m, whose rate is then in slots per second.

  Antennas: one output for each, with independent fading and noise. The first has the tags.

  Longest payload: with it, a vector is a whole packet, in which each user sends so many random bytes.

file_format: 1
