"""Error and warning classes, and their wording.

Every message is written, and stored, with the command line's flags. Shown in Python, it names keywords.
"""

import functools
import inspect
import re
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from typing import Any, TypeVar, cast

_Public = TypeVar("_Public")


class _Worded(Exception):
    @property
    def message(self) -> str:
        """The text as written, with flags: the one to store, since either kind of user may read it later."""
        return super().__str__()

    def __str__(self) -> str:
        return worded(self.message)


class InputError(_Worded, ValueError):
    """Data, an option or a file was refused. The message says where, and what to do."""


class FitFileError(InputError):
    """A saved fit is damaged, is something else, or comes from a newer release."""


class BayesdemogWarning(_Worded, UserWarning):
    """Base class of this package's warnings."""


class DataWarning(BayesdemogWarning):
    """Part of the data was left out."""


class ConvergenceWarning(BayesdemogWarning):
    """The sampler did not converge, so the intervals should not be used."""


class ModelWarning(BayesdemogWarning):
    """The curve does not suit the data, or an estimate rests on extrapolation or on its prior."""


class ComparisonWarning(BayesdemogWarning):
    """The things compared were not estimated on the same footing."""


def unknown(what: str, name: object, choices: Iterable[object]) -> InputError:
    """The error for a name that is not among `choices`, with the nearest one suggested."""
    names = [str(choice) for choice in choices]
    near = get_close_matches(str(name), names, n=1)
    hint = f" Did you mean '{near[0]}'?" if near else ""
    return InputError(f"Unknown {what} '{name}'.{hint} Choose from: {listing(names, 25) or '(none)'}.")


def check_keywords(
    given: Iterable[str], function: Callable[..., object], others: Iterable[str], what: str = "keyword"
) -> None:
    """For a function that takes `**options`: refuse any that is neither one of its own nor in `others`."""
    known = list(dict.fromkeys([*_keywords(function), *others]))
    for name in given:
        if name not in known:
            raise unknown(what, name, known)


def _keywords(function: Callable[..., object]) -> list[str]:
    parameters = inspect.signature(function).parameters.values()
    return [p.name for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]


def suggesting(public: _Public) -> _Public:
    """A function, or a class and its public methods, that answers an unknown keyword with the nearest one.

    Python does that itself from 3.13 on, and there nothing is changed.
    """
    if sys.version_info >= (3, 13):
        return public
    if not isinstance(public, type):
        return cast(_Public, _with_suggestions(public)) if inspect.isfunction(public) else public
    for owner in (base for base in public.__mro__ if base.__module__.startswith("bayesdemog.")):
        for name, member in list(vars(owner).items()):
            if inspect.isfunction(member) and (name == "__init__" or not name.startswith("_")):
                setattr(owner, name, _with_suggestions(member))
    return cast(_Public, public)


@functools.cache
def _with_suggestions(function: Callable[..., Any]) -> Callable[..., Any]:
    """Those that take no keyword or any keyword, as the wrapper does, are left as they are."""
    code = function.__code__
    if code.co_flags & inspect.CO_VARKEYWORDS or not code.co_argcount + code.co_kwonlyargcount:
        return function
    known = _keywords(function)

    @functools.wraps(function)
    def call(*args: Any, **keywords: Any) -> Any:
        for name in keywords:
            if name not in known and (near := get_close_matches(name, known, n=1)):
                refusal = f"{function.__qualname__}() got an unexpected keyword argument '{name}'."
                raise TypeError(f"{refusal} Did you mean '{near[0]}'?")
        return function(*args, **keywords)

    return call


_CUT = "{names} and {count:,} more"


def listing(items: Iterable[object], most: int = 8, cut: Callable[..., str] = _CUT.format) -> str:
    """Items joined by commas. After `most`, `cut` words the `names` shown and the `count` of the rest."""
    names = [str(item) for item in items]
    shown = ", ".join(names[:most])
    return cut(names=shown, count=len(names) - most) if len(names) > most else shown


_SILENCED = ContextVar("silenced", default=False)


@contextmanager
def silenced() -> Iterator[None]:
    """Inside this block the package's warnings are not shown, and so costly ones need not be worked out."""
    token = _SILENCED.set(True)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", BayesdemogWarning)
            yield
    finally:
        _SILENCED.reset(token)


def is_silenced() -> bool:
    return _SILENCED.get()


_ON_COMMAND_LINE = ContextVar("on_command_line", default=False)


@contextmanager
def command_line(active: bool = True) -> Iterator[None]:
    """Inside this block, messages keep their flags."""
    token = _ON_COMMAND_LINE.set(active)
    try:
        yield
    finally:
        _ON_COMMAND_LINE.reset(token)


def worded(text: str) -> str:
    """`text` for whoever reads it now: as it is on the command line, and with keywords for flags in Python.

    Only this package's flags change, where they stand as words outside quotes. Wording twice is harmless.

    Examples
    --------
    >>> worded("Fix it with --prior C=0.9, or widen --ages.")
    'Fix it with priors={"C": 0.9}, or widen `ages=`.'
    """
    return text if _ON_COMMAND_LINE.get() else _MENTION.sub(_as_keyword, text)


# The flags that have a keyword, by what follows them: nothing, NAME=VALUE, a number or a file, or any word.
_SWITCHES = (
    "cumulative drop-invalid ever-married-only half-year-shift joint marital midpoints misfit since-union"
)
_PAIRS = "bin column marriage-where prior second-where where"
_NUMBERS = (
    "age-width ages chains cohorts cut draws durations exposure interval last-age marriage months omission origin "
    "per seed second span to-age tune width women workers years years-earlier"
)
_WORDS = (
    "age-at age-groups by covariate date-order decimal departure encoding lang law layout likelihood method "
    "header-row missing never pool reference sheet standard time weight-within zero"
)
_PLURAL = ("column", "covariate", "cut", "last-age", "prior")
#: After a flag, these words continue the sentence and are not its value.
_PROSE = "and|choice|column|does|for|gives|if|in|is|must|names|needs|on|or|takes|to|too|with|would"

_QUOTED = r"""(?:'.*?'|".*?")(?!\w)"""
_BARE = r"[^\s,;:()'\"]*[^\s,;:()'\".]"
_VALUES = {
    _SWITCHES: "(?!)",
    _PAIRS: rf"(?='[^']*=|\"[^\"]*=){_QUOTED}|\w+={_BARE}",
    _NUMBERS: rf"{_QUOTED}|(?=\d|[A-Z]+\b){_BARE}",
    _WORDS: rf"{_QUOTED}|(?!--\w|(?:{_PROSE})\b){_BARE}",
}
_FLAG = "|".join(
    rf"--(?:{'|'.join(names.split())})(?![\w/-]|\.\w)(?: (?:{value}))?" for names, value in _VALUES.items()
)
#: Quoted text, which is the user's own, or a flag with its value and any repeats of that flag.
_MENTION = re.compile(rf"(?<!\w){_QUOTED}|(?<![^\s(])(?=--([\w-]+))(?:{_FLAG})(?: (?=--\1 )(?:{_FLAG}))*")


def _as_keyword(mention: re.Match[str]) -> str:
    if not (flag := mention[1]):
        return mention[0]
    keyword = flag.replace("-", "_") + "s" * (flag in _PLURAL)
    given = [found.partition(" ")[2] for found in re.findall(_FLAG, mention[0])]
    values = [text[1:-1] if text[0] in "'\"" else text for text in given if text]
    if flag in _SWITCHES.split():
        return f"{keyword}=True"
    if not values:
        return f"`{keyword}=`"
    if flag in _PAIRS.split():
        pairs = (value.partition("=") for value in values)
        return f"{keyword}={{{', '.join(f'{_text(name)}: {_literal(value)}' for name, _, value in pairs)}}}"
    listed = ", ".join(map(_text if flag == "by" else _literal, values))
    return f"{keyword}={listed}" if len(values) == 1 else f"{keyword}=[{listed}]"


def _literal(value: str) -> str:
    return value if re.fullmatch(r"-?(0|[1-9]\d*)(\.\d+)?|N", value) else _text(value)


def _text(value: str) -> str:
    return repr(value) if '"' in value or "\\" in value else f'"{value}"'
