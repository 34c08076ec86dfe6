"""Where the templates and static files lie: in the checkout, or inside the installed package."""

from pathlib import Path

_ROOT = Path(__file__).resolve().parents[2]
ASSETS_DIR = _ROOT / "balancing_web" if (_ROOT / "balancing_web" / "templates").is_dir() else _ROOT
