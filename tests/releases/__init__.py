"""What each release stored and offered, kept as text in `kept/`, and today's code held to it."""

from pathlib import Path

HERE = Path(__file__).parent
RELEASES = sorted(each for each in (HERE / "kept").glob("*") if each.is_dir())
