"""What the commands and the radios need of recordings, and users are not promised."""

from ._annotations import AnnotationWriter
from ._diagnosis import Diagnosis, Finding
from ._settings import stored_settings
from ._writer import pair_paths

__all__ = ["AnnotationWriter", "Diagnosis", "Finding", "pair_paths", "stored_settings"]
