"""Reading the files that a site has into the canonical table."""

from pvnn._readers.download import download_power
from pvnn._readers.inspection import inspect_files
from pvnn._readers.reading import dataset_files, from_frame, read

__all__ = ["dataset_files", "download_power", "from_frame", "inspect_files", "read"]
