"""What the user has said of each column: the column sheet, with the other options laid over it."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

from imblab.cohort.columns.sheet import Sheet, SheetEntry
from imblab.cohort.options import Options
from imblab.errors import Problems, quoted
from imblab.files.hints import Hints
from imblab.files.table import Table
from imblab.notices import Kind, Notice

_FLAGS = {
    "outcome": "--outcome",
    "split": "--split-column",
    "group": "--group",
    "count": "the role count",
    "centre": "--centre",
}


@dataclass(frozen=True)
class ColumnInstructions:
    """What the column sheet and the options together say of each column."""

    entries: dict[str, SheetEntry]
    """An entry for every column of the table, in the order in which predictors enter a model."""
    outcome: str | None
    split: str | None
    group: str | None
    count: str | None
    centre: str | None
    by_option: set[str]
    """The columns that an option names as predictors, and that --exclude would contradict."""
    warnings: list[Notice]


def reading_hints(options: Options, sheet: Sheet) -> Hints:
    [outcome], [split], [group], _, [centre] = (
        [given] if given else sheet.with_role(role)[:1] or [""]
        for role, given in _single_roles(options).items()
    )
    as_text = [
        *options.categorical,
        *options.ordinal,
        *options.order,
        *filter(None, [group, centre]),
    ]
    as_text += [
        name
        for name, entry in sheet.entries.items()
        if entry.role in (None, "predictor") and entry.kind in ("category", "ordinal")
    ]
    by_sheet = [(name, value) for name, entry in sheet.entries.items() for value in entry.missing]
    return Hints(
        outcome,
        [
            outcome,
            split,
            *options.predictors,
            *options.spline,
            *as_text,
            *options.subgroups,
            *sheet.entries,
        ],
        as_text,
        [*by_sheet, *options.missing],
        if_missing=[
            (name, entry.if_missing) for name, entry in sheet.entries.items() if entry.if_missing
        ],
        complete=[group, centre],
        repeated_names=True,
    )


def _single_roles(options: Options) -> dict[str, str | None]:
    return {
        "outcome": options.outcome,
        "split": options.split_column,
        "group": options.group,
        "count": None,
        "centre": options.centre,
    }


def instructions(
    table: Table, options: Options, sheet: Sheet, problems: Problems
) -> ColumnInstructions:
    def found(names: Iterable[str]) -> Iterator[str]:
        for name in names:
            with problems.noted():
                yield table.find(name)

    entries, warnings = _from_sheet(table, sheet, problems)
    list(found(name for name, _ in table.hints.missing if name and name not in sheet.entries))
    single: dict[str, str | None] = {}
    for role, given in _single_roles(options).items():
        holders = [name for name, entry in entries.items() if entry.role == role]
        if len(holders) > 1 and given is None:
            problems.add(f"{sheet.source} gives {quoted(holders)} the role {role}. Choose one.")
        name = single[role] = next(found(holders if given is None else [given]), None)
        for former in (holder for holder in holders if holder != name):
            entries[former] = SheetEntry(
                missing=entries[former].missing, label=entries[former].label
            )
            if role == "outcome":
                # What was dismissed for one outcome may well give another away.
                entries = {key: replace(entry, doubt=None) for key, entry in entries.items()}
    if options.outcome is None and not sheet.with_role("outcome"):
        problems.add("Name the outcome's column with --outcome.")
    if options.test and not (options.split_column or single["split"]):
        problems.add("--test names values of a column. Name that column with --split-column.")
    if options.repeats and (options.split_column or single["split"]):
        problems.add("A given split is not cross-validated. Drop repeats or the split.")
    if single["centre"] and single["centre"] == single["group"]:
        problems.add(
            f'"{single["centre"]}" cannot be both the centre and the group. Leave out --group.'
        )
    if single["outcome"] in list(found(options.subgroups)):
        problems.add(f'"{single["outcome"]}" is the outcome, so --subgroups cannot name it.')
    for role, name in single.items():
        if name and role != "outcome" and name == single["outcome"]:
            problems.add(f'"{name}" is the outcome, so {_FLAGS[role]} cannot name it.')
        elif name and entries[name].role not in _FLAGS.keys() - {role, "group", "centre"}:
            entry = entries[name]
            # A predictor's row lists its levels in an order that does not say which is the event.
            levels = entry.levels if entry.merges or not entry.kind else []
            entries[name] = replace(entry, role=role, kind=None, levels=levels)

    listed = list(found(options.predictors))
    excluded = list(found(options.exclude))
    kinds = _kinds(options, found, problems)
    named = [*listed, *kinds]
    reserved = set(single.values())
    for clash, complaint in (
        (reserved, "the outcome, the split, the group or the centre cannot be a predictor"),
        (excluded, "named both as a predictor and in --exclude. Choose one"),
        (listed and kinds.keys() - listed, "given a kind, but not among the --predictors"),
    ):
        if names := [name for name in named if name in clash]:
            problems.add(f"{quoted(names)}: {complaint}.")
    for name in entries.keys() - reserved:
        entry = entries[name]
        if name in named:
            entry.role = "predictor"
            entry.kind = kinds.get(name, entry.kind)
        elif name in excluded or listed:
            entry.role = "ignore"
            entry.left_out_by = "exclude" if name in excluded else "predictors"
    for given, order in options.order.items():
        if name := table.names.get(given):
            entries[name].levels = [[level] for level in order]
    entries = {name: entries[name] for name in [*listed, *entries]}
    return ColumnInstructions(
        entries,
        single["outcome"],
        single["split"],
        single["group"],
        single["count"],
        single["centre"],
        set(named),
        warnings,
    )


def _from_sheet(
    table: Table, sheet: Sheet, problems: Problems
) -> tuple[dict[str, SheetEntry], list[Notice]]:
    entries: dict[str, SheetEntry] = {}
    for given, entry in sheet.entries.items():
        name = table.names.get(given)
        if name in entries:
            problems.add(f'{sheet.source} has two rows for "{name}". Delete one of them.')
        elif name:
            entries[name] = replace(entry)
            for value in set(entry.missing) - set(table.missing_found.get(name, ())):
                if "," in value:
                    problems.add(
                        f'{sheet.source}: "{name}" is nowhere "{value}". Between two missing '
                        "values, write |."
                    )
    unknown = [given for given in sheet.entries if not table.names.get(given)]
    unlisted = [name for name in table.frame if name not in entries] if sheet.source else []
    lacks = f"{sheet.source} has no row for {quoted(unlisted)}"
    if unknown:
        problems.add(
            f"{sheet.source} does not fit {table.source}, which has no column {quoted(unknown)}. "
            f"{f'And {lacks}. ' if unlisted else ''}Correct the names, or delete those rows."
        )
    warning = Notice(
        Kind.COLUMN_NOT_IN_THE_SHEET,
        f"The column sheet has no row for {quoted(unlisted)}, which imblab therefore read by itself. "
        "To leave a column out, give it the role ignore.",
        shorter=(f"The column sheet has no row for {quoted(unlisted, 3)}.",),
        columns=tuple(unlisted),
    )
    complete = {name: entries.get(name) or SheetEntry() for name in table.frame}
    return complete, [warning] if unlisted else []


def _kinds(
    options: Options, found: Callable[[Iterable[str]], Iterator[str]], problems: Problems
) -> dict[str, str]:
    kinds: dict[str, str] = {}
    given = {
        "spline": options.spline,
        "ordinal": [*options.ordinal, *options.order],
        "category": options.categorical,
    }
    for kind, names in given.items():
        for name in found(names):
            if kinds.setdefault(name, kind) != kind:
                problems.add(f'"{name}" is named as both {kinds[name]} and {kind}. Choose one.')
    return kinds
