"""Which of a file's variables are the measurement."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from glancing.reading import limits
from glancing.reading.formats.table import Table, Variable
from glancing.reading.messages import listing, quote, refusal, setting
from glancing.reading.roles import (
    AXES,
    CLEAR,
    GUESSED,
    NAMED,
    SIGNALS,
    VAGUE,
    Column,
    Names,
    is_absent,
)
from glancing.reading.roles.clock import CLOCK, start_of_file
from glancing.reading.roles.grid import as_table, axes_of, cells_of
from glancing.reading.roles.names import guess, identify, named_role
from glancing.reading.roles.request import NotUnderstoodError, Request
from glancing.reading.roles.square import oriented

_BY_PATH = NAMED - 1  #: the rank of a variable that the user named by its path

# These limits are judgements.
_NARROW = 16  #: a matrix with no more columns, or rows, may be a table
_PIXELS = 8  #: an array with two further axes of this length may be a camera's frames
_MOST_CANDIDATES = 30  #: variables among which advice is sought


def flatten(path: Path, every: Sequence[Variable], request: Request) -> tuple[Table, Request]:
    """Return the table, and the request with positions in it in place of paths."""
    variables, cause = _with_roles(every, request)
    leader = _leader(path, variables, request)
    if leader:
        variables = oriented(path, leader, variables)
        leader = _leader(path, variables, request)
    members = _members(path, leader, variables) if leader else []
    times = [each for each in members if each.role == "hold_time"]
    if leader is None or _is_no_signal(path, leader, members, request):
        variables = [v._replace(role="") if v is leader else v for v in variables]
        lacking = "no recapture fraction, signal or atom number among the variables"
        if frames := [v for v in variables if sum(size >= _PIXELS for size in v.shape) > 1]:
            lacking += f"; if {frames[0].title} is a camera's frame, count the atoms in it first"
        leader = None
        cause = cause or lacking
    elif not (cause or times or "hold_time" in request.roles_given):
        cause = "no hold times among the variables"
    if cause or leader is None:
        leader, members = _candidates(leader, variables)
    table = as_table(path, leader, members, every)
    named = {each.role: n for n, each in enumerate(members) if each.role and each.rank == _BY_PATH}
    request = replace(request, columns={**request.columns, **named})
    if cause:
        by_role = {
            member.role: Column(position, member.role, None, max(int(member.rank), NAMED))
            for position, member in enumerate(members)
            if member.role and member.rank < VAGUE
        }
        raise NotUnderstoodError(table, cause, by_role, request)
    return table, request


def _with_roles(every: Sequence[Variable], request: Request) -> tuple[list[Variable], str]:
    """The arrays, the surest roles first, and what ``columns`` names in vain.

    A variable that is named by its path has the rank `_BY_PATH`, and may be an attribute. If it is
    a matrix's column, the others come with it at the rank `NAMED`, since they may matter.
    """
    matrices = [columns for columns in map(_columns_of, every) if columns]
    by_path = {}
    if len(matrices) == 1:  # its columns may be named by their numbers alone
        by_path = {column.name: column for column in matrices[0]}
    by_path |= {variable.path: variable for variable in chain(*matrices, every)}

    ranked: dict[str, Variable] = {}  # by path
    plain_names = {}  # the part of ``columns`` that is not paths
    cause = ""
    for role, wanted in request.columns.items():
        name = str(wanted).strip().lstrip("/")
        if variable := by_path.get(name) or by_path.get(name.replace(".", "/")):
            ranked[variable.path] = variable._replace(role=role, rank=_BY_PATH)
            continue
        plain_names[role] = wanted
        is_needed = not is_absent(role, request.columns) and role not in request.given
        if is_needed and not any(named_role(0, each.name, {role: name}) for each in every):
            cause = f"no variable {quote(name)}, which `columns` names for {role}"
    for columns in matrices:
        if any(column.path in ranked for column in columns):
            for column in columns:
                ranked.setdefault(column.path, column._replace(rank=NAMED))
    for variable in every:
        if not variable.attribute and variable.path not in ranked:
            ranked[variable.path] = _with_role_of_name(variable, plain_names, request.columns)
    if CLOCK not in request.columns:
        ranked |= {each.path: each for each in start_of_file(every)}
    variables = _with_keys_as_times(list(ranked.values()), request)
    return sorted(variables, key=lambda variable: variable.rank), cause


def _with_keys_as_times(variables: list[Variable], request: Request) -> list[Variable]:
    """The keys of a JSON object are the hold times if nothing else is, and else only an index.

    Keys that count from zero are an index too, unless a unit is given for them.
    """
    keys = next((each for each in variables if each.is_keys and not each.role), None)
    kept = [each for each in variables if each.role or not each.is_keys]
    has_times = any(each.role == "hold_time" for each in kept) or "hold_time" in request.roles_given
    if keys is None or has_times or "hold_time" in request.columns:
        return kept
    counts = list(keys.read()) == [str(n) for n in range(keys.shape[0])]
    if counts and "hold_time" not in request.units:
        return kept
    return [*kept, keys._replace(role="hold_time", rank=_BY_PATH)]


def _with_role_of_name(variable: Variable, plain_names: Names, columns: Names) -> Variable:
    """Give a variable the role that its name means, unless ``columns`` has a path for that."""
    column = identify(0, variable.name, plain_names)
    if not column and len(variable.long_shape) < 3:  # a stack of images is no signal
        column = guess(0, variable.name, columns)
    if column and (column.role in plain_names or column.role not in columns):
        return variable._replace(role=column.role, rank=column.rank)
    return variable


def _columns_of(matrix: Variable) -> list[Variable]:
    """The columns of a matrix, or its rows if those are fewer, as ``matrix/1`` and so on."""
    shape = matrix.long_shape
    if len(shape) != 2 or min(shape) > _NARROW or matrix.attribute:
        return []
    short_axis = 1 if shape[1] <= shape[0] else 0
    read_matrix = cache(matrix.read)

    def column(n: int) -> Any:
        return np.ma.asarray(read_matrix()).reshape(shape).take(n, short_axis)

    sizes = [matrix.size] + [0] * (min(shape) - 1)  # the matrix is read once
    return [
        Variable(f"{matrix.path}/{n + 1}", (max(shape),), partial(column, n), size=size)
        for n, size in enumerate(sizes)
    ]


def _leader(path: Path, variables: list[Variable], request: Request) -> Variable | None:
    """The signal, which has an entry for each shot."""

    def unlikeliness(each: Variable) -> tuple[bool, ...]:
        """What speaks against a variable, the weightiest first."""
        is_unnamed = each.rank > NAMED
        is_scalar = not each.long_shape
        is_guessed = each.rank >= GUESSED
        is_in_group = bool(each.group)
        return is_unnamed, is_scalar, is_guessed, is_in_group

    signals = [each for each in variables if each.role in SIGNALS]
    least = min(map(unlikeliness, signals), default=None)
    best = _once([each for each in signals if unlikeliness(each) == least])
    groups = dict.fromkeys(each.group for each in best)
    if len(groups) > 1:
        fix = setting(columns={**request.columns, best[0].role: best[0].path})
        cause = f"the groups {listing(map(quote, groups))} each hold a measurement"
        raise refusal(path, f"{cause}; to use the first, add {fix}")
    return max(best, key=lambda each: len(each.shape), default=None)


def _once(variables: Sequence[Variable]) -> list[Variable]:
    """Each array under the first of the names that links give it."""
    first = {each.identity or each.path: each for each in reversed(variables)}
    return [each for each in variables if first[each.identity or each.path] is each]


def _members(path: Path, leader: Variable, variables: list[Variable]) -> list[Variable]:
    """The leader's group, and from other groups what that lacks, such as the hold time."""
    members = [each for each in variables if each.group == leader.group or each.rank <= NAMED]
    # What cannot be read, such as a MATLAB table called T, yields its role to an array.
    readable_roles = {each.role for each in members if not each.fault}
    members = [
        each
        for each in members
        if each is leader or not (each.fault and each.role in readable_roles)
    ]
    for each in members:
        if (each.rank < GUESSED or each is leader) and axes_of(each, leader) is None:
            misfit = f"it does not lie along {leader.title} in just one way; give it the same shape"
            cause = "mend or remove it" if each.fault else misfit
            raise refusal(path, cause, f"variable {each.title}")
    not_needed = {"", *SIGNALS, *(each.role for each in members)}
    if leader.group or "hold_time" not in not_needed:
        other_runs = {each.group for each in variables if each.name == leader.name}
        others = [
            each
            for each in variables
            if each.role not in not_needed and each.group not in other_runs
        ]
        # A single number elsewhere that is only called time or frequency is a setting.
        members += [each for each in others if each.rank == CLEAR or each.long_shape]
    return [each for each in _once(members) if axes_of(each, leader) is not None]


def _is_no_signal(path: Path, leader: Variable, members: list[Variable], request: Request) -> bool:
    """Whether its entries are a camera's pixels, or a mere list of values at one hold time."""
    scanned = {name for v in members if v.role in AXES for name in axes_of(v, leader) or ()}
    if leader.rank == VAGUE and leader.long_shape and not (scanned or request.sample_rate):
        return True
    pixel_axes = sum(size >= _PIXELS for name, size in leader.sizes.items() if name not in scanned)
    if pixel_axes < 2 or request.threshold or leader.role == "recapture_fraction":
        return False
    if leader.size > 8 * limits.SHOTS.most:  # bytes, at eight for each number
        return True
    cells = cells_of(path, leader)
    # A site of an array has one atom or none.
    return cells.dtype == object or bool((cells > 2).any())


def _candidates(
    leader: Variable | None, variables: list[Variable]
) -> tuple[Variable, list[Variable]]:
    """For advice: the signal, or else a vector of the likeliest length, and what lies along it."""
    vectors = [each for each in variables if len(each.long_shape) == 1]
    vectors += [column for each in variables if each is not leader for column in _columns_of(each)]
    lengths = Counter(each.long_shape for each in vectors)

    def unlikeliness(vector: Variable) -> tuple[bool, float, int]:
        has_unique_length = lengths[vector.long_shape] < 2
        return has_unique_length, vector.rank, -max(vector.shape)

    if leader is None:
        leader = min(vectors, key=unlikeliness, default=Variable(""))
    with_role = [each for each in variables if each.role]
    by_path = {each.path: each for each in (*vectors, *with_role)}
    along_leader = [each for each in by_path.values() if axes_of(each, leader) is not None]
    return leader, _once(along_leader)[:_MOST_CANDIDATES]
