"""The study of Xia et al. (2019): their Tables 1, 4 and 5.

python studies/two_stage.py [STUDY] [--out FOLDER]

STUDY has a [two_stage] table.

How we read the paper:

- Its Eq. 12 counts active steps where the text means cycles, so we count equivalent cycles. We discount the salvage.
- A unit costs 1,218 CNY, so the 365,400 CNY of Table 4 buy 300 units, where the text says 296. The battery's life is
  4,000 / 377 = 10.61 years.
- We do not tie the battery's SOC at the ends of months as Eq. 26 does, so that the size can be compared with `optimal`.

Where our results agree: the battery cuts the monthly peak by about a fifth, and lasts about eleven years.

Where they differ: the median filter leaves the highest ratio R of the three filters, because it keeps edges. In the
paper it leaves the lowest.
"""

from pathlib import Path

import sizing


def main(study: str, out: Path) -> None:
    print(sizing.run(study, out=out))


if __name__ == "__main__":
    sizing.run_script(main, study="industrial")
