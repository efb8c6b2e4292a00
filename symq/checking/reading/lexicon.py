"""What TeX's commands are, as far as a formula's shape depends on it."""

import re

from symq.notation.prose import GREEK


def _commands(names: str) -> set[str]:
    return {"\\" + name for name in names.split()}


SPACES = ("\n", "~", "\\\n", r"\ ", *_commands(", ; : > thinspace enspace"))
TEXTS = _commands("text textrm textit textbf textsf texttt textnormal mbox hbox emph")
BOLD = _commands("mathbf mathsf boldsymbol bm vec mathbbm pmb underline")
STYLES = BOLD | _commands(
    """mathbb mathcal mathscr mathfrak mathrm mathit mathtt mathds operatorname hat widehat bar
    overline tilde widetilde dot ddot check breve"""
)
LETTERS = _commands(" ".join(GREEK) + " ell varepsilon varphi varrho vartheta varpi hbar")
FRACTIONS = _commands("frac dfrac tfrac cfrac binom dbinom tbinom")
LARGE = _commands("sum prod int lim")
OTHER_LARGE = _commands(
    "sup inf limsup liminf max min arg argmax argmin bigcup bigcap iint oint det nabla"
)

ARROWS = {":", "⇒", "⇔"} | _commands(
    """Rightarrow Leftarrow Leftrightarrow Longrightarrow Longleftarrow Longleftrightarrow implies
    impliedby iff therefore because colon leadsto"""
)
EQUALS = {"=:"} | _commands("triangleq doteq eqqcolon")
COMPARISONS = {*"=<>", ":=", "<=", ">="} | _commands("le leq ge geq ne neq approx equiv")
OTHER_RELATIONS = _commands(
    """sim simeq cong propto to rightarrow longrightarrow leftarrow leftrightarrow mapsto uparrow
    downarrow notin in ni subset subseteq supset supseteq ll gg prec preceq succ succeq asymp
    lesssim gtrsim not gets"""
)
PRODUCTS = {*"*/"} | _commands("cdot times div")
OTHER_OPERATIONS = _commands(
    """pm mp circ ast star cup cap setminus wedge vee land lor oplus otimes odot bullet mod bmod
    pmod mid choose over atop neg lnot exists"""
)
DOTS = {"..."} | _commands("dots ldots cdots dotsc dotsb")
PUNCTUATION = {*",;.&"} | _commands("quad qquad \\")
TERM_ENDS = {*"+-"}.union(ARROWS, COMPARISONS, OTHER_RELATIONS, OTHER_OPERATIONS, DOTS, PUNCTUATION)

# What these mean wherever a document leaves them undefined.
USUAL_MACROS = dict.fromkeys(_commands("ee me eu rme"), "e")
USUAL_MACROS |= dict.fromkeys(_commands("d dd ud rmd"), "d")
FUNCTION_LETTERS = {*"fghFGHoO"} | _commands("Gamma Phi Psi phi psi varphi")
# As in mu (1 - rho), these are numbers before a bracket that starts with 1 + or 1 -.
RATES = {"lambda", "mu", "rho", "c", "p", "q"}

LETTER = r"\\[A-Za-z]+|[A-Za-z]"
MEAN = re.compile(
    r"\\(?:math(?:bb|sf|bf|rm|cal|ds)|operatorname|text\w*) ?"
    r"\{?(E|P|V|[Vv]ar|[Cc]ov|[Cc]orr|Pr|Prob)\}?|\\Pr|Var|Cov"
)
DIFFERENTIAL = r"(?:d|\\partial|\\\w+ d|\\dd?\b|\\ud\b)"
UNIT = re.compile(r"[kcmnμ]?[msg]|h|hrs?|mins?|secs?|days?|[KMG]?[Bb]|Hz|[kM]?W")
# A superscript that is no power.
LABEL = re.compile(
    r"\(\\?\w+([-+]\w+)?\)|[-+*]|\\(ast|star|top|dagger|circ|intercal|prime|perp)|\\(text|math).*"
)
TRANSPOSE = re.compile(r"\\(top|intercal)|(\\(math|text)\w* ?)?T")
