"""The time of `symq check` on a made-up book, and on a tenth of it. Exits 1 if it misses a target.

No two displays are alike. Of every ten, four hold, one has a slip, and five define or state.
"""

import json
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from timing import row, table

CHAPTER = r"""
\section{Case @} Jobs come at rate $\lambda > 0$, and need $\E S = @/\mu$.
Let $\rho = \lambda \E S$.
\[ \frac{\rho}{1-\rho} = \frac{@ \lambda}{\mu - @ \lambda} \]
\[ L_{k} = [L_{k-1} + a_k - @ c_k]^+, \quad k = 1, 2, \dots \]
\begin{align*} \E{W} &= \frac{\lambda \E{S^2}}{@(1-\rho)} \\
&= \frac{1 + C_s^2}{@} \E{S_r}. \end{align*}
\[ \int_0^\infty x e^{-@ x} \, dx = \frac{1}{@^2} \]
\[ \lambda p(n) = (n + @) \mu \, p(n+1) \]
\[ \sum_{n=0}^\infty (1-q) q^{n+@} = q^{@} \]
\[ \Pr(N(t) = @) = e^{-\lambda t} \frac{(\lambda t)^{@}}{@!} \]
\[ \frac{1/\nu}{@/\nu + \E R} = \frac{1}{@ - \nu \E R} \]
\[ \mathsf{P}(t + @) = \mathsf{P}(t) \, \mathsf{Q}^{@} \]
\[ \binom{@}{2} = \frac{@ \cdot (@ - 1)}{2} \quad \text{pairs} \]
"""


def checked(displays: int) -> float:
    chapters = (CHAPTER.replace("@", f"{{{number + 2}}}") for number in range(displays // 10))
    with tempfile.TemporaryDirectory() as folder:
        (book := Path(folder, "book.tex")).write_text(
            r"\newcommand{\E}[1]{E[#1]}" + "".join(chapters)
        )
        start, command = time.perf_counter(), [sys.executable, "-m", "symq", "check", "--json"]
        found = json.loads(subprocess.run([*command, book], capture_output=True).stdout)
    taken = time.perf_counter() - start
    verdicts = Counter(entry["verdict"] for entry in found["equations"])
    row(f"{displays:,}", verdicts.total(), verdicts["proved"], verdicts["suspect"], taken)
    return taken


if __name__ == "__main__":
    table("Displays", "Links", "Proved", "Suspect", "Seconds")
    tenth, whole = checked(100), checked(1000)
    sys.exit(whole > min(120, 12 * tenth))
