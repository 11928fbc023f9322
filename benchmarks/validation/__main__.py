"""Bias, scatter and coverage on simulated experiments: fills the tables of README.md here.

Run `python benchmarks/validation [TABLE ...]`, by default for all the tables.
"""

import argparse
import os
import re
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = "1"

import campaigns
import clock
import combined
import effects
import ideal
import knife
import labs
import one_depth
from common import SEEDS

PAGE = Path(__file__).with_name("README.md")
#: Change this whenever a prior or a threshold is changed for what a whole table showed.
PUBLISHED_SEEDS = 1
TABLES = {
    "population": labs.population,
    "shapes": labs.shapes,
    "sampling": labs.sampling,
    "one_flaw": labs.one_flaw,
    "wrong_form": labs.wrong_form,
    "ideal": ideal.methods,
    "fitted": effects.fitted,
    "undeclared": effects.undeclared,
    "failed": effects.failed_shots,
    "one_depth": one_depth.curves,
    "five_labs": combined.five_labs,
    "campaigns": campaigns.campaigns,
    "drifts": clock.drifts,
    "steady": clock.steady,
    "plans": clock.plans,
    "knife": knife.orbits,
    "sweep": knife.collisions_in_sweep,
}


def main() -> None:
    """Run the experiments, and put each table after its mark in the page."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", default=list(TABLES), metavar="TABLE")
    parser.add_argument(
        "--share", type=float, default=1, help="of the runs; below 1, with other seeds"
    )
    parser.add_argument("--cores", type=int)
    arguments = parser.parse_args()
    os.environ[SEEDS] = str(PUBLISHED_SEEDS if arguments.share >= 1 else 0)
    with ProcessPoolExecutor(arguments.cores) as pool:
        for name in arguments.tables:
            text = TABLES[name](partial(pool.map, chunksize=5), arguments.share)
            if arguments.share >= 1:
                before, mark, after = PAGE.read_text("utf-8").partition(f"<!-- {name} -->\n")
                after = re.sub(r"\A(\|.*\n)*", "", after)
                PAGE.write_text(f"{before}{mark}{text}\n{after}", "utf-8")


if __name__ == "__main__":
    main()
