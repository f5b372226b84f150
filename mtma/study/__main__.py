"""``make reproduce``: recompute every table of the paper, and the ledger, from nothing."""

import argparse
import sys
from pathlib import Path

from mtma.errors import InputError
from mtma.methods import PAPER, Options
from mtma.study import data_tables, ledger, simulate, stored, text_alone
from mtma.study.runner import checkpoint_files
from mtma.study.scenarios import paper_scenarios

METHODS = (*PAPER, "MA_R", "oracle", *ledger.STAND_INS.values())


def main(arguments: list[str] | None = None) -> int:
    """Run the study. Finished rows wait in the output folder until all is written."""
    parser = argparse.ArgumentParser("python -m mtma.study", description=__doc__)
    parser.add_argument("--out", type=Path, default=stored.DERIVED, help="default: data/derived")
    parser.add_argument("--replications", type=int, default=ledger.REPLICATIONS)
    parser.add_argument("--seed", type=int, default=stored.SEED)
    parser.add_argument("--workers", type=int, help="default: one for each core")
    parser.add_argument("--scheduler", help="the address of a Dask scheduler to run on")
    settings = vars(parser.parse_args(arguments))
    folder = settings.pop("out")
    unfinished = folder / ".unfinished"
    try:
        study = simulate(
            paper_scenarios(), METHODS, checkpoint=unfinished, progress=True, **settings
        )
        stored.save(study, folder)
        data_tables.write(folder)
        text_alone.write(folder)
        ledger.write(stored.load(folder), folder)  # from the stored digits, as a reader would
    except (InputError, OSError, RuntimeError) as error:
        print(error, file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Stopped. The same command resumes from the finished rows.", file=sys.stderr)
        return 130
    run = (study.scenarios, settings["replications"], study.methods, Options(), study.seed)
    for path in checkpoint_files(unfinished, *run):
        path.unlink()
    if any(unfinished.iterdir()):
        print(f"{unfinished} has rows of other settings or other code, unused.", file=sys.stderr)
    else:
        unfinished.rmdir()
    lines, trouble = ledger.load(folder), study.table()[["failed", "unconverged"]]
    print(trouble.groupby("method", sort=False).sum().T.to_string(), end="\n\n")
    print(ledger.agreement(lines).round(3).to_string(), end="\n\n")
    print(ledger.inference(lines).assign(all=ledger.counts(lines)).to_string())
    return 0


if __name__ == "__main__":
    sys.exit(main())
