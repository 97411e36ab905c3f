"""The scripts' former home: `python -m lotsim.experiments.studies.NAME` still runs ../NAME.py."""

from pathlib import Path

__path__.append(str(Path(__file__).parent.parent))
