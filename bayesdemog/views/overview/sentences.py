"""What was found, in a few plain sentences made from the draws."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesdemog import ages
from bayesdemog.maths import Array
from bayesdemog.models.model import Model
from bayesdemog.priors.prior import parse
from bayesdemog.results import checks
from bayesdemog.results.comparison import MOST_PAIRED, Comparison
from bayesdemog.results.draws import PosteriorDraws
from bayesdemog.results.findings import wording
from bayesdemog.results.fitted import FittedModel
from bayesdemog.results.tables import bounds
from bayesdemog.views.locale.language import grouped, listed, marked, tr
from bayesdemog.views.locale.recorded import retold
from bayesdemog.views.locale.tables import term
from bayesdemog.views.overview.ranking import headline_draws, main_quantities

#: No population has had this many births per woman per year at any age.
MOST_BIRTHS = 1.0


def opening(fit: FittedModel) -> str:
    """What must be known before any number."""
    return retold(wording.opening(fit.model, fit.observations))


def reading_notes(fit: FittedModel) -> list[str]:
    """The fit's notes, without the opening that the first begins with."""
    notes = [fit.observations.understood, *fit.notes[1:]] if opening(fit) else fit.notes
    return [retold(note) for note in notes if note]


def finding(fit: FittedModel) -> list[str]:
    """The estimate or the comparison, any adjustment, and which checks qualify them."""
    said = of_comparison(headline_draws(fit))
    others = [name for name in main_quantities(fit)[1:] if name not in fit.model.fixed]
    if len(fit.keys) == 1 and fit.converged and others:
        values = (
            tr("{name} is {value}", name=_name(name), value=estimate(fit.draws(name), fit.interval))
            for name in others
        )
        said[-1] += " " + tr("In the same fit, {values}.", values="; ".join(values))
    return [*said, *_adjustments(fit), *_reservations(fit)]


def of_comparison(compared: Comparison) -> list[str]:
    """Populations that did not converge are named first, and take no part in the rest."""
    failed, said = set(compared.unconverged), []
    sound = [i for i, label in enumerate(compared.labels) if label not in failed]
    if not sound:
        return [tr("There is no finding: the sampler did NOT converge, so do not use the figures below.")]
    if failed:
        said.append(
            tr("The sampler did NOT converge for {names}. Of the rest:", names=listed(compared.unconverged))
        )
        compared = replace(compared, labels=[compared.labels[i] for i in sound], draws=compared.draws[sound])
    labels, draws, interval = compared.labels, compared.draws, compared.interval
    subject = _subject(compared)
    if len(labels) == 1:
        value = estimate(draws[0], interval, named=True)
        where = tr("{value} in {label}", value=value, label=labels[0]) if failed else value
        said.append(tr("{name} is {value}", name=subject, value=where) + ".")
    else:
        order = np.argsort(-bounds(draws, interval)["median"], kind="stable")
        top, bottom = order[0], order[-1]
        said.append(
            tr(
                "{subject} is highest in {top}, at {high}, and lowest in {bottom}, at {low}.",
                subject=subject,
                top=labels[top],
                high=estimate(draws[top], interval, named=True),
                bottom=labels[bottom],
                low=estimate(draws[bottom], interval),
            )
        )
        said.append(_differences(compared, top, bottom))
    return said + _threshold(compared)


def of_models(table: pd.DataFrame) -> str:
    """From the table of `compare_models`."""
    best, rest = table["fit"][0], table[1:]
    close = rest["fit"][-rest["difference"] <= 2 * rest["std_error"]]
    if len(close):
        return tr(
            "{best} predicts an age left out best, but not clearly better than {names}.",
            best=best,
            names=listed(close),
        )
    return tr(
        "{best} predicts an age left out clearly better than {names}.", best=best, names=listed(rest["fit"])
    )


def of_prediction(table: pd.DataFrame, draws: PosteriorDraws, cumulative: bool, interval: float) -> str:
    """The highest value in the table of `predict`."""
    place = int(table["median"].to_numpy().argmax())
    row, what = table.iloc[place], retold(wording.axis_label(draws.model, cumulative))
    value, age = _interval(row["median"], row["lower"], row["upper"], interval, named=True), row["age"]
    if len(draws.keys) > 1 or draws.parent:
        value = tr("{value} in {label}", value=value, label=draws.labels_of(table)[place])
    return tr("{what}: the highest value, at age {age}, is {value}.", what=what, age=age, value=value)


def of_prior(model: Model, start: Array, end: Array, values: Array) -> str:
    """From `prior_schedules`."""
    span = ages.label(start[0], end[-1])
    if model.law.topic == "marriage":
        value, age = estimate(values[:, -1], 0.95, named=True), ages.label(start[-1], end[-1])
        return tr(
            "Before any data, the proportion ever married at age {age} is {value}.", age=age, value=value
        )
    value, share = estimate(values @ (end - start), 0.95, named=True), float((values > MOST_BIRTHS).mean())
    return tr(
        "Before any data, a woman has {value} children over ages {span}, and {share:.1%} of the rates "
        "exceed one birth a year.",
        value=value,
        span=span,
        share=share,
    )


def _differences(compared: Comparison, top: int, bottom: int) -> str:
    labels, draws, count = compared.labels, compared.draws, len(compared.labels)
    if count == 2:
        difference = draws[top] - draws[bottom]
        value = estimate(difference, compared.interval)
        if _clear((difference > 0).mean(), compared.interval):
            return tr("The difference, {value}, is clear.", value=value)
        return tr("The difference, {value}, is not clear.", value=value)
    if count <= MOST_PAIRED:
        greater = np.concatenate([(draws[i] > draws[i + 1 :]).mean(axis=1) for i in range(count - 1)])
        what, label = marked("{clear:,} of the {count:,} pairs differ clearly"), ""
    else:
        middle = compared.reference_for(None) or 0
        greater = np.delete((draws > draws[middle]).mean(axis=1), middle)
        what = marked("{clear:,} of the {count:,} others differ clearly from {label}, the middle one")
        label = labels[middle]
    clear, by_chance = int(_clear(greater, compared.interval).sum()), len(greater) * (1 - compared.interval)
    few = by_chance > 1 and 0 < clear < 3 * by_chance
    pairs = tr(what, clear=clear, count=len(greater), label=label)
    pairs += " " + tr("(chance alone could give about {count:,.0f})", count=by_chance) if few else ""
    first, last = (draws.argmax(axis=0) == top).mean(), (draws.argmin(axis=0) == bottom).mean()
    return tr(
        "{pairs}; the probability that {top} is truly the highest is {first}, "
        "and that {bottom} is the lowest, {last}.",
        pairs=pairs,
        top=labels[top],
        first=chance(first),
        bottom=labels[bottom],
        last=chance(last),
    )


def _clear(greater: Array, interval: float) -> NDArray[np.bool_]:
    """Whether the interval of a difference leaves out zero, from the probability that it is positive."""
    return np.abs(greater - 0.5) > interval / 2


def _threshold(compared: Comparison) -> list[str]:
    if compared.threshold is None:
        return []
    above, value = (compared.draws > compared.threshold).mean(axis=1), f"{compared.threshold:g}"
    if len(above) == 1:
        return [
            tr("The probability that it is above {value} is {chance}.", value=value, chance=chance(above[0]))
        ]
    clear = _clear(above, compared.interval)
    counts = {
        marked("{count:,} clearly above"): clear & (above > 0.5),
        marked("{count:,} clearly below"): clear & (above < 0.5),
        marked("{count:,} in doubt"): ~clear,
    }
    parts = [tr(words, count=which.sum()) for words, which in counts.items() if which.any()]
    return [tr("Against the threshold of {value}: {values}.", value=value, values=", ".join(parts))]


def _adjustments(fit: FittedModel) -> list[str]:
    model, options = fit.model, fit.model.specification()
    usual = [p.name for p in model.specified if p.is_misfit and model.prior(p) == parse(p.prior)]
    omission = options.get("omission") or 1
    made = {
        tr("births are corrected for omission by the children ever born"): "children" in model.census,
        tr("births are corrected for omission by the second table"): model.years_earlier is not None,
        tr("births are corrected by your prior of omission"): model.biases and not model.has_past,
        tr("ages are moved back half a year"): options.get("half_year_shift"),
        tr("rates are multiplied by {omission:g} for omitted births", omission=omission): omission != 1,
        tr("populations are pooled, which moves weak estimates towards the others"): model.pool == "partial",
        tr("estimates are smoothed over {time}", time=model.time): model.time,
        **{
            tr("{name} is fixed at {value:g}", name=name, value=value): True
            for name, value in model.fixed.items()
            if name not in usual
        },
    }
    applied = [text for text, used in made.items() if used]
    return [tr("In this fit, {values}.", values="; ".join(applied))] if applied else []


def _reservations(fit: FittedModel) -> list[str]:
    """Who was left out, and which kinds of warning were raised."""
    table = checks.table(fit)
    table = table.iloc[:, len(fit.by) :].assign(label=fit.labels_of(table))
    warned = table[table["severity"] == "warning"].groupby("check", sort=False)["label"].nunique()
    kinds = [
        tr("{check} ({count:,} of {total:,})", check=term(str(check)), count=count, total=len(fit.keys))
        if len(fit.keys) > 1
        else term(str(check))
        for check, count in warned.items()
    ]
    said = (
        [tr("Left out: {names}.", names=listed(item.label for item in fit.left_out))] if fit.left_out else []
    )
    return said + (
        [tr("Before quoting this, read the warnings on {values}.", values=", ".join(kinds))] if kinds else []
    )


def _subject(compared: Comparison) -> str:
    """The quantity with its meaning. A symbol, such as m or a0, keeps its case."""
    name, meaning = _name(compared.parameter), retold(compared.meaning)
    inside = meaning.replace(" (", ", ").replace(")", "") if meaning.endswith(")") else meaning
    text = meaning if meaning.startswith(f"{name} ") else f"{name} ({inside})" if meaning else name
    return text[0].upper() + text[1:] if len(name) > 3 and name[:4].isalpha() else text


def _name(quantity: str) -> str:
    return term(quantity).replace("_", " ")


def estimate(draws: Array, interval: float, named: bool = False) -> str:
    middle, lower, upper = (float(value) for value in bounds(draws, interval).values())
    return _interval(middle, lower, upper, interval, named)


def _interval(middle: float, lower: float, upper: float, interval: float, named: bool) -> str:
    """With as many decimals as show the interval's width to two digits."""
    digits = min(6, 1 - math.floor(math.log10(upper - lower))) if 0 < upper - lower < np.inf else 3
    digits = max(digits, 1) if abs(middle) < 10 else digits
    texts = (grouped(f"{round(value, digits):z,.{max(0, digits)}f}") for value in (middle, lower, upper))
    values = dict(zip(("median", "lower", "upper"), texts, strict=True))
    if named:
        return tr("{median} ({interval:.0%} interval {lower} to {upper})", interval=interval, **values)
    return tr("{median} ({lower} to {upper})", **values)


def chance(probability: float) -> str:
    """A few thousand draws cannot show certainty."""
    return (
        tr("over 99%")
        if probability > 0.99
        else tr("under 1%")
        if probability < 0.01
        else f"{probability:.0%}"
    )
