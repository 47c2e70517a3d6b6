"""The study of Xia et al. (2019): their Tables 1, 4 and 5.

python studies/two_stage.py [STUDY] [--out FOLDER]

STUDY has a [two_stage] table.
"""

from pathlib import Path

import sizing


def main(study: str, out: Path) -> None:
    print(sizing.run(study, out=out))


if __name__ == "__main__":
    sizing.run_script(main, study="industrial")
