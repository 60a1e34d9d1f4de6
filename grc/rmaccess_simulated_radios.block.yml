id: rmaccess_simulated_radios
label: RM Simulated Radios
category: '[RM Access]'
flags: [python]

parameters:
- id: radios
  label: Radios
  dtype: int
  default: '2'
  hide: part
- id: rate
  label: Sample rate (S/s)
  dtype: real
  default: 1e6
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '20'
- id: frequency
  label: Carrier (Hz)
  dtype: real
  default: 915e6
- id: ppm
  label: Clock error (± ppm)
  dtype: real
  default: '2.5'
- id: latency
  label: Latency (s)
  dtype: real
  default: '0.02'
- id: filter_delay
  label: Filter delay
  dtype: real
  default: '100'
- id: profile
  label: 3GPP profile
  dtype: enum
  default: None
  options: [None, "'EPA'", "'EVA'", "'ETU'", "'TDLA30'", "'TDLB100'", "'TDLC300'"]
  option_labels: [None, EPA, EVA, ETU, TDLA30, TDLB100, TDLC300]
  option_attributes:
    span_ns: [0, 410, 2510, 5000, 290, 480, 2595]
  hide: ${ 'part' if profile == 'None' else 'none' }
- id: paths
  label: Paths
  category: Advanced
  dtype: int
  default: '3'
  hide: ${ 'part' if profile == 'None' else 'all' }
- id: max_delay
  label: Longest delay (chips)
  category: Advanced
  dtype: real
  default: '4'
  hide: part
- id: doppler_hz
  label: Doppler (Hz)
  category: Advanced
  dtype: real
  default: '3'
  hide: part
- id: seed
  label: Seed
  category: Advanced
  dtype: raw
  default: None
  hide: ${ 'part' if seed is None else 'none' }
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
  hide: ${ 'part' if antennas == 1 else 'none' }
- id: path_loss_db
  label: Path loss spread (dB)
  category: Advanced
  dtype: real
  default: '0'
  hide: ${ 'none' if path_loss_db else 'part' }
- id: saturation_db
  label: Amplifier saturation (dB)
  category: Advanced
  dtype: raw
  default: None
  hide: ${ 'part' if saturation_db is None else 'none' }
- id: phase_noise_deg
  label: Phase noise (° RMS)
  category: Advanced
  dtype: real
  default: '0'
  hide: ${ 'none' if phase_noise_deg else 'part' }

inputs:
- {domain: stream, label: tx, dtype: complex, multiplicity: '${ radios }'}

outputs:
- {domain: stream, label: rx, dtype: complex, multiplicity: '${ radios + antennas - 1 }'}

asserts:
- ${ 1 <= radios <= 129 }
- ${ 1 <= rate <= 1e10 }
- ${ -300 <= snr_db <= 300 }
- ${ frequency >= 0 }
- ${ 0 <= ppm <= 20 }
- ${ latency >= 0 }
- ${ 0 <= filter_delay <= 10000 }
- ${ 1 <= paths <= 16 }
- ${ 0 <= max_delay <= 512 - float(profile.span_ns) * rate / 2e9 }
- ${ profile != 'None' or paths == 1 or max_delay > 0 }
- ${ 0 <= doppler_hz <= 100e3 }
- ${ seed is None or (isinstance(seed, int) and seed >= 0) }
- ${ 1 <= antennas <= 8 }
- ${ 0 <= path_loss_db <= 300 }
- ${ saturation_db is None or -300 <= saturation_db <= 300 }
- ${ 0 <= phase_noise_deg <= 180 }

templates:
  imports: from gnuradio import rmaccess
  make: |-
    rmaccess.simulated_radios(
        ${radios},
        rate=${rate},
        snr_db=${snr_db},
        frequency=${frequency},
        ppm=${ppm},
        latency=${latency},
        filter_delay=${filter_delay},
    % if profile == 'None':
        paths=${paths},
    % else:
        profile=${profile},
    % endif
        max_delay=${max_delay},
        doppler_hz=${doppler_hz},
        seed=${seed or None},
        antennas=${antennas},
        path_loss_db=${path_loss_db},
        saturation_db=${saturation_db or None},
        phase_noise_deg=${phase_noise_deg},
    )
  callbacks:
  - set_snr_db(${snr_db})

documentation: |-
  USRPs that share no clock, and the air between them, for trying a cell without hardware. Each input tx stands for one radio's UHD sink, and the output rx of the same number for its source.

  Radio 0 is the access point's: it hears all others, and they hear it, through Rayleigh fading. Each radio also hears itself. Wiring an output back to an input makes no loop. A Throttle on any one output paces them all.

  Each radio has its own start time, and its own errors of carrier and sample rate.

  Latency: from the antenna to the host, and again back. A burst that leaves less time is dropped and logged.

  Filter delay: how many samples late a radio receives its own transmission. Give the access point and the devices this timing offset.

  Paths: each is 3 dB weaker than the one before, at a random delay up to the longest.

  3GPP profile: the standard's paths instead. Each link starts up to the longest delay late.

  Path loss spread: radio 1 has the SNR, the last radio so much less, and the others lie evenly between.

  Amplifier saturation: every transmitter's greatest output, over the mean power of a device at full power. None is linear.

  Antennas: radio 0 receives on so many, and sends on the first. That is output 0, and the others come after the last radio's output.

file_format: 1
