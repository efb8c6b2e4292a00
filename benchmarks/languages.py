"""One call of a cycle time's survival function in each language, beside the bare closed form.

It needs gcc, Node.js, R and Octave. Exits 1 if a fixed model in C takes over 3 times as long.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from timing import row, table

import symq

GENERATED = Path(__file__).parents[1] / "generated"
# The rates are 1, 2 and 3, with 10 customers. The closed form's weights are worked out beforehand.
WEIGHTS = [alpha / rate**9 for alpha, rate in zip([3, -3, 1], [1, 2, 3], strict=True)]
W = ", ".join(repr(weight / sum(WEIGHTS)) for weight in WEIGHTS)

# Each prints a sum of values and the seconds for a call: of the closed form, the model, any rates.
C = """#include <math.h>
#include <stdio.h>
#include <time.h>
#include "passage_times.h"
double cycle_time_sf(double);
static double rates[] = {1, 2, 3}, weights[] = {$W};
static double closed(double x) {
    double total = 0;
    for (int m = 0; m < 3; m++) {
        double y = rates[m] * x, term = 1, sum = 1;
        for (int k = 1; k < 10; k++) sum += term *= y / k;
        total += weights[m] * exp(-y) * sum;
    }
    return total;
}
static double any(double x) { return cyclic_cycle_time_sf(x, rates, 3, 10); }
static void timed(double (*f)(double), int rounds) {
    double sum = 0, start = clock();
    for (int k = 0; k < 100 * rounds; k++) sum += f(0.4 * (1 + k * 37 % 100));
    printf("%.12g %g\\n", sum / rounds, (clock() - start) / CLOCKS_PER_SEC / 100 / rounds);
}
int main(void) { timed(closed, 50000); timed(cycle_time_sf, 50000); timed(any, 200); }
"""
JAVASCRIPT = """import { cycleTime } from "./model.mjs";
import { cyclicCycleTime } from "$G/javascript/passage_times.mjs";
const weights = [$W];
function closed(x) {
  let total = 0;
  for (let m = 0; m < 3; m++) {
    let y = (m + 1) * x, term = 1, sum = 1;
    for (let k = 1; k < 10; k++) sum += term *= y / k;
    total += weights[m] * Math.exp(-y) * sum;
  }
  return total;
}
const any = cyclicCycleTime([1, 2, 3], 10);
for (const [f, rounds] of [[closed, 3e4], [cycleTime.sf, 3e4], [any.sf, 200]]) {
  let sum = 0, start = performance.now();
  for (let k = 0; k < 100 * rounds; k++) sum += f(0.4 * (1 + k * 37 % 100));
  console.log(sum / rounds, (performance.now() - start) / 1e5 / rounds);
}
"""
R = """source("model.R"); source("$G/r/passage_times.R")
closed <- function(x) sum(c($W) * pgamma(x, 10, 1:3, lower.tail = FALSE))
model <- function(x) pcycle_time(x, lower.tail = FALSE)
any_rates <- function(x) pcyclic_cycle_time(x, 1:3, 10, lower.tail = FALSE)
for (f in c(closed, model, any_rates)) {
  sapply(1:9, f); total <- 0
  taken <- system.time(for (x in rep(0.4 * 1:100, 30)) total <- total + f(x))[[3]]
  cat(format(total / 30, digits = 12), taken / 3000, "\\n")
}
"""
MATLAB = """addpath('$G/matlab'); m = model(); law = passage_times.cyclic_cycle_time(1:3, 10);
k = (0:9)'; factorials = factorial(k);
closed = @(x) sum([$W] .* exp(-(1:3) * x) .* sum(((1:3) * x) .^ k ./ factorials));
for f = {closed, m.cycle_time.sf, law.sf}
  total = 0; tic;
  for x = repmat(0.4 * (1:100), 1, 5), total = total + f{1}(x); end
  fprintf('%.12g %g\\n', total / 5, toc / 500);
end
"""
LANGUAGES = {
    "C": ("c", C, "gcc -O2 -I$G/c timed.c model.c $G/c/passage_times.c -lm -o timed && ./timed"),
    "JavaScript": ("mjs", JAVASCRIPT, "node timed.mjs"),
    "R": ("R", R, "Rscript timed.R"),
    "MATLAB": ("m", MATLAB, "octave-cli timed.m"),
}


def filled(text: str) -> str:
    return text.replace("$W", W).replace("$G", str(GENERATED))


def microseconds(language: str, folder: Path) -> list[float]:
    ending, program, command = LANGUAGES[language]
    model = symq.export(symq.Cyclic([1, 2, 3], 10), language.lower())
    (folder / f"model.{ending}").write_text(model, "utf-8")
    (folder / f"timed.{ending}").write_text(filled(program), "utf-8")
    done = subprocess.run(filled(command), shell=True, cwd=folder, capture_output=True, check=True)
    numbers = [*map(float, done.stdout.split())]
    if max(numbers[::2]) > min(numbers[::2]) * (1 + 1e-9):
        sys.exit(f"The three disagree in {language}: {numbers[::2]}")
    return [1e6 * taken for taken in numbers[1::2]]


if __name__ == "__main__":
    table("One call, in µs", "Closed form", "One model", "Ratio", "Any rates", "Ratio")
    ratios = {}
    with tempfile.TemporaryDirectory() as name:
        for language in LANGUAGES:
            bare, fixed, free = microseconds(language, Path(name))
            ratios[language] = fixed / bare
            row(language, bare, fixed, f"{fixed / bare:.1f}", f"{free:.0f}", f"{free / bare:.0f}")
    sys.exit("Missed: C" if ratios["C"] > 3 else 0)
