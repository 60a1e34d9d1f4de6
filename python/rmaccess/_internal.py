"""What the project's packages share without promising it to users.

It is the only private module that one package may import from another.
"""

from ._algorithm_names import algorithm_name, named_algorithm, parse_algorithm
from ._algorithms import Search
from ._alignment import Aligner
from ._checks import (
    EFFORTS,
    MAX_ANTENNAS,
    MAX_M,
    MIN_M,
    check_choice,
    check_id,
    check_ids,
    check_int,
    check_m,
    check_real,
    check_samples,
    id_space,
)
from ._detector import detect_measured
from ._files import replacing, write_whole
from ._id_files import named_ids
from ._known_ids import IdList, KnownIds, check_known_ids, ids_at
from ._measurement import Measurement
from ._native import kernel
from ._options import Option, Settings, build, keywords_for, options_of, takes
from ._pacing import Pacer
from ._payloads import (
    PACKET_VERSION,
    PacketEncoder,
    check_payload,
    check_payloads,
    payload_modem,
    printable,
)
from ._results import filled
from ._settings import (
    DEFAULT_RATE_HZ,
    MAX_PAYLOAD_BYTES,
    MAX_RATE_HZ,
    MIN_PAYLOAD_M,
    AntennaSettings,
    DetectorSettings,
    IdSettings,
    NoiseSettings,
    PacketSettings,
    PayloadSettings,
    RateSettings,
    SearchSettings,
    SlotSettings,
)
from ._text import Reader, read_options
from ._time import Grid, Timestamp, to_seconds, to_timestamp
from ._units import hertz, parse_frequency

__all__ = [
    "DEFAULT_RATE_HZ",
    "EFFORTS",
    "MAX_ANTENNAS",
    "MAX_M",
    "MAX_PAYLOAD_BYTES",
    "MAX_RATE_HZ",
    "MIN_M",
    "MIN_PAYLOAD_M",
    "PACKET_VERSION",
    "Aligner",
    "AntennaSettings",
    "DetectorSettings",
    "Grid",
    "IdList",
    "IdSettings",
    "KnownIds",
    "Measurement",
    "NoiseSettings",
    "Option",
    "Pacer",
    "PacketEncoder",
    "PacketSettings",
    "PayloadSettings",
    "RateSettings",
    "Reader",
    "Search",
    "SearchSettings",
    "Settings",
    "SlotSettings",
    "Timestamp",
    "algorithm_name",
    "build",
    "check_choice",
    "check_id",
    "check_ids",
    "check_int",
    "check_known_ids",
    "check_m",
    "check_payload",
    "check_payloads",
    "check_real",
    "check_samples",
    "detect_measured",
    "filled",
    "hertz",
    "id_space",
    "ids_at",
    "kernel",
    "keywords_for",
    "named_algorithm",
    "named_ids",
    "options_of",
    "parse_algorithm",
    "parse_frequency",
    "payload_modem",
    "printable",
    "read_options",
    "replacing",
    "takes",
    "to_seconds",
    "to_timestamp",
    "write_whole",
]
