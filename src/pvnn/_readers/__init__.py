"""Reading the files that a site has into the canonical table."""

from pvnn._readers.reading import dataset_files, from_frame, read

__all__ = ["dataset_files", "from_frame", "read"]
