"""Run a rule's script: `python -m glancing.workflow SCRIPT ARGUMENT...`.

Most of a job is imports, whose objects never become garbage. Searching them for it, while they
load and again at the exit, would take a tenth of the job's time.
"""

import gc
import runpy
import sys

if __name__ == "__main__":
    gc.set_threshold(500_000)
    del sys.argv[0]
    runpy.run_path(sys.argv[0], run_name="__main__")
    gc.freeze()
