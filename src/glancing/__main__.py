"""``python -m glancing``."""

import sys

from glancing.cli import main

sys.exit(main())
