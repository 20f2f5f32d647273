"""Where the shipped configs and the workspace template lie."""

from pathlib import Path

_PACKAGE = Path(__file__).parent
# A wheel carries them inside the package; a checkout keeps them at its top level.
_ROOT = _PACKAGE / "_shipped" if (_PACKAGE / "_shipped").is_dir() else _PACKAGE.parents[1]

CONF = _ROOT / "conf"
TEMPLATE = _ROOT / "pipelines" / "site"
