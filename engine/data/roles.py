"""What the user says about a trial's file. Whatever is left unsaid is worked out, or asked for."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, Literal

from engine.data.tables.numbers import Mark

DateOrder = Literal["day-first", "month-first"]
# What the user may answer to a doubt about the file, when no other role says it.
CONFIRMATIONS = (
    *("pairing", "incomplete-rows", "no-late-entry", "long-follow-up", "arm-blocks"),
    *("all-rows", "individually-randomised", "same-allocation"),
)


class Stated(str):
    """A statement "NAME=VALUE" that keeps its parts, so that signs within them cannot be misread."""

    name: str
    values: tuple[str, ...]

    def __new__(cls, name: str, *values: str) -> "Stated":
        stated = super().__new__(cls, f"{name}={','.join(values)}")
        stated.name, stated.values = name, values
        return stated

    def __getnewargs__(self) -> Any:
        return self.name, *self.values


def split_statement(statement: str, is_name: Callable[[str], object]) -> tuple[str, str] | None:
    """The parts of "NAME=VALUE", cut after the longest name that is known. Either may hold an equals sign."""
    if isinstance(statement, Stated):
        return (statement.name, ",".join(statement.values)) if is_name(statement.name) else None
    cuts = [at for at, letter in enumerate(statement) if letter == "=" and is_name(statement[:at].strip())]
    return (statement[: cuts[-1]].strip(), statement[cuts[-1] + 1 :].strip()) if cuts else None


@dataclass(frozen=True)
class Roles:
    """Each field is the command-line flag of the same name."""

    time: str | None = None
    start: str | None = None
    end: str | None = None
    event: str | None = None
    event_value: tuple[str, ...] = ()
    arm: str | None = None
    control: tuple[str, ...] = ()  # several levels are pooled
    treated: tuple[str, ...] = ()
    covariates: tuple[str, ...] | None = None  # None for those proposed
    id: str | None = None  # "" when no column identifies patients
    where: tuple[str, ...] = ()  # conditions such as "etype=2"
    time_unit: str | None = None
    missing: str = "keep"
    missing_value: tuple[str, ...] = ()  # "999", or "age=999" for one column
    numeric: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()
    event_name: str | None = None
    good_event: bool = False
    control_name: str | None = None
    treated_name: str | None = None
    sheet: str | None = None
    join_sheet: str | None = None
    join_on: str | None = None
    decimal: Mark | None = None
    dates: DateOrder | None = None
    encoding: str | None = None
    otherwise: str | None = None  # the time or end date where that is blank
    blank_event: Literal["censored", "unknown"] | None = None
    count: str | None = None  # how many patients each row stands for; "" for one
    real_value: tuple[str, ...] = ()  # "hb=-99": not a code for missing, though it looks like one
    confirm: tuple[str, ...] = ()  # of CONFIRMATIONS
    competing_value: tuple[str, ...] = ()  # outcomes that prevent the event
    competing_name: str | None = None
    strata: tuple[str, ...] = ()
    prespecified: tuple[str, ...] = ()  # "age", "age=higher" or "sex=Male": who should benefit more
    risk_score: str | None = None
    # With several endpoints, "NAME=V" in `event_value` or `competing_value` speaks of one of them.
    compare: tuple[str, ...] = ()  # arms that are each set against the control
    endpoints: str | None = None  # a column whose values name the endpoints
    endpoint: tuple[str, ...] = ()  # "NAME=TIME,EVENT", or "NAME=COL" with no time
    endpoint_name: tuple[str, ...] = ()  # "2=death": what to call a value of `endpoints`
    good_endpoint: tuple[str, ...] = ()
    harm_endpoint: tuple[str, ...] = ()
    followed_to: str | None = None  # the time to which those with a blank time were followed
    label: tuple[str, ...] = ()  # "COL=TEXT"
    unit: tuple[str, ...] = ()  # "COL=UNIT", of a covariate or a measured outcome
    study: str | None = None  # tells pooled trials apart
    cluster: str | None = None  # the unit that was randomised
    outcome: str | None = None  # yes or no, or measured, in place of a time and an event
    better: tuple[str, ...] = ()  # "higher" or "lower"; "NAME=lower" for one endpoint
    baseline_value: tuple[str, ...] = ()  # the column with the outcome's value at baseline, or "NAME=COL"
    audience: str = ""  # these three are the parts of `About`
    side_effects: str = ""
    source: str = ""

    @property
    def asks_for_whole_trial(self) -> bool:
        return bool(self.compare or self.endpoints or self.endpoint)

    def words(self) -> list[str]:
        """The same, as command-line arguments."""
        words = []
        for field in fields(self):
            flag, value = "--" + field.name.replace("_", "-"), getattr(self, field.name)
            if value == field.default:
                continue
            if value is True:
                words.append(flag)
                continue
            if field.name in ("covariates", "numeric", "categorical", "strata"):
                value = ",".join(value)
            for word in [value] if isinstance(value, str) else value:
                words += [f"{flag}={word}"] if word.startswith("-") else [flag, str(word)]
        return words


@dataclass(frozen=True)
class Upload:
    """A file's name and bytes, with its roles if they are already known."""

    name: str
    data: bytes
    roles: Roles | None = None
