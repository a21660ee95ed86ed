"""What the words in a factor table mean: its headings, types and switches."""

import re

from ..tables.cells import Row


def _by_word(**meanings: str) -> dict[str, str]:
    return {word: meaning for meaning, words in meanings.items() for word in words.split()}


# A heading is looked up without its spaces, and then again without its filler.
_FILLER = {
    "value",
    "val",
    "bound",
    "limit",
    "limits",
    "bounds",
    "level",
    "range",
    "of",
    "is",
    "use",
    "the",
    "real",
}
_HEADINGS = _by_word(
    name="name factor parameter variable factorname parametername variablename paramname varname "
    "param var input inputname symbol label quantity feature hyperparameter designvariable key "
    "parnme parname term",
    number="id no nr num number index # idx item",
    low="low min lower minimum lowerbound lb lo from start lowest lbound xmin xl von untergrenze",
    high="high max upper maximum upperbound ub hi to end stop highest ubound xmax xu bis "
    "obergrenze top",
    range="range bounds interval limits domain",
    type="type distribution scale dist",
    kind="kind dtype datatype vartype variabletype factortype parametertype transform spacing "
    "scaling sampling prior pdf distributiontype disttype typ partrans valuetype "
    "parametertype",
    log="log logscale logarithmic log10 loguniform logsampling logspace",
    integer="integer int discrete integral",
    mean="mean mu μ average avg",
    sd="sd std stdev stddev standarddeviation sigma σ stddeviation se stderr stderror "
    "standarderror sem",
    cv="cv cov coefficientvariation coeffvariation coefvariation coeffvar coefvar cvar "
    "coefficientvar variationcoefficient variationcoeff varcoeff varcoef rsd relsd relstd relstdev "
    "relstddev relativesd relativestd relativestdev relativestddev relativestandarddeviation "
    "relativesigma relsigma sdrel stdrel sigmarel sd/mean std/mean sigma/mu σ/μ "
    "variationskoeffizient vark",
    variance="variance varianz sigma2 sigma^2 σ2 σ² σ^2",
    mean_x="meanx xmean mux μx arithmeticmean",
    sd_x="sdx xsd stdx sigmax σx stddevx standarddeviationx arithmeticsd arithmeticstd",
    mean_ln="meanln meanlnx lnmean meanlog meanlogx logmean muln mulnx mulog logmu",
    sd_ln="sdln sdlnx lnsd sdlog sdlogx logsd stdln stdlog logstd "
    "sigmaln sigmalnx sigmalog logsigma",
    estimate="estimate est coef coeff coefficient pointestimate",
    shape="shape k weibullshape",
    alpha="alpha α shape1",
    beta="beta β shape2",
    offset="offset",
    weights="weights weight probabilities probability probs prob shares proportions frequencies",
    step="step stepsize increment resolution stepwidth",
    mode="mode peak mostlikely likeliest",
    levels="levels values choices options categories allowedvalues labels",
    nominal="nominal default baseline value base initial reference fixedvalue parval1 parval "
    "initialvalue",
    first="p1 param1 parameter1 par1 arg1",
    second="p2 param2 parameter2 par2 arg2",
    remark="unit units uom description desc note notes comment comments remark remarks source "
    "meaning group einheit pargp parchglim dercom",
)
BOUNDS, MOMENTS = ("low", "high"), ("mean", "sd")
MEANS, SPREADS = ("mean", "mean_x", "mean_ln"), ("sd", "sd_x", "sd_ln", "cv", "variance")
NUMERIC = (
    *BOUNDS,
    *MEANS,
    *SPREADS,
    "step",
    "mode",
    "first",
    "second",
    "shape",
    "scale",
    "alpha",
    "beta",
)
LISTS = ("levels", "weights")
# Beside a pair of bounds, these are likelier to be about something else.
ASIDES = {"top", "se", "sem", "stderr", "stderror", "standarderror"}
# Headings that can only be bounds, and not the names of two factors.
PLAIN_BOUNDS = {"low", "min", "lower", "minimum", "lowerbound"}
# Over two columns of numbers, these suggest a centre and a spread.
NO_BOUNDS = re.compile(
    r"mean|averag|median|cent(er|re)|nomin|\bloc\b|base|default|\bsd\b|std|sigma|varia(nce|tion)|"
    r"\bco?v\b|tol|±|\+/?-|delta|width|span|err|uncert|spread|dev|scale|shape|step|%|mittel|abweich",
    re.IGNORECASE,
)

PERCENT = re.compile(r"%|per ?cent|pct|prozent", re.IGNORECASE)
# Within a longer label, as in "from here" or "T_max", these hint at a bound.
_HINTS = _by_word(
    low="low min lower minimum lb lo from start lowest least begin first left floor bottom small "
    "smallest inf von unten untere",
    high="high max upper maximum ub hi to end stop highest most finish last right ceiling top "
    "large largest sup until bis oben obere",
)

_TYPES = _by_word(
    real="real uniform unif linear lin float continuous double numeric number cont none range "
    "uniformfloat",
    log="log loguniform logunif logarithmic log10 logscale loguniformvalues",
    integer="integer int randint intuniform uniformint",
    loginteger="loginteger logint intlog integerlog lograndint",
    weibull="weibull",
    beta="beta",
    discrete="discrete ordinal",
    levels="levels level list",
    category="category categorical cat nominal choice enum string str text qualitative",
    normal="normal norm gaussian gauss truncatednormal truncnorm",
    lognormal="lognormal lognorm",
    triangular="triangular triangle tri",
    fixed="fixed constant const",
)
_SWITCHES = _by_word(
    on="true yes y t 1 1.0 x ✓ on ja wahr", off="false no n f 0 0.0 - off nein falsch"
)


def squashed(cell: str) -> str:
    """Drop case, spaces, punctuation and a remark in brackets."""
    return "".join(_words(cell))


def _words(cell: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"\(.*\)|\[.*\]", "", cell))
    return re.findall(r"[^\s_.,\-?:*]+", spaced.lower())


def meaning_of(heading: str) -> str | None:
    """Return what a heading says that its column holds."""
    telling = "".join(word for word in _words(heading) if word not in _FILLER)
    abbreviated = {"lbnd": "low", "ubnd": "high"}.get(telling[-4:])
    meaning = _HEADINGS.get(squashed(heading)) or _HEADINGS.get(telling) or abbreviated
    if meaning in MOMENTS and (remark := re.search(r"[(\[](?:of )?(x|ln|log)\b", heading.lower())):
        return f"{meaning}_x" if remark[1] == "x" else f"{meaning}_ln"
    if meaning is None and PERCENT.search(heading):
        bare = meaning_of(re.sub(r"\bin\b", "", PERCENT.sub("", heading)))
        return "cv" if bare in ("cv", "sd") else None
    return meaning


def hinted_bound(label: str) -> str | None:
    """Return "low" or "high" if a word of a label hints at that bound, and none at the other."""
    hints = {_HINTS[word] for word in _words(label) if word in _HINTS}
    return hints.pop() if len(hints) == 1 else None


def meanings_of(row: Row) -> list[str | None]:
    """Return the meaning of each cell, taken as a heading."""
    return [*map(meaning_of, row.cells)]


def type_of(cell: str) -> str | None:
    """Return the type that a cell names."""
    return _TYPES.get(squashed(cell))


def switch_of(cell: str) -> bool | None:
    """Return whether a cell says yes, or None if it says neither yes nor no."""
    said = _SWITCHES.get(cell.lower()) if cell else "off"
    return None if said is None else said == "on"
