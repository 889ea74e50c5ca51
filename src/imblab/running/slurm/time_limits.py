"""The longest that a chunk's job may run, by its partition, its quality of service and its association."""

import getpass
import re
from collections.abc import Iterator
from typing import NamedTuple

from imblab.running.slurm.exchange import Exchange

_LIMITS = "MaxWall,MaxTRESMins"


class Placement(NamedTuple):
    """Where the chunks are sent. What is empty is the user's default."""

    partitions: list[str]
    account: str
    qos: str


def time_limit(exchange: Exchange, placement: Placement) -> int | None:
    """Returns the shortest limit in minutes. Asking for less than Slurm would allow does no harm."""
    partitions = {
        name.rstrip("*"): limit
        for name, limit in _rows(exchange, "sinfo", "--all", "--noheader", "--format=%P|%l")
        if (
            name.rstrip("*") in placement.partitions if placement.partitions else name.endswith("*")
        )
    }
    limits = [*partitions.values(), *_of_accounting(exchange, placement, list(partitions))]
    return min(filter(None, map(_minutes, limits)), default=None)


def _of_accounting(
    exchange: Exchange, placement: Placement, partitions: list[str]
) -> Iterator[str]:
    """Yields the limits of the user's association, of the job's QOS, and of the partitions' own."""

    def shown(*what: str) -> list[list[str]]:
        return _rows(exchange, "sacctmgr", "--noheader", "--parsable2", "show", *what)

    user = getpass.getuser()
    defaults = shown("user", user, "format=User,DefaultAccount")
    if not defaults:
        return
    account = placement.account or defaults[0][1]
    names = {placement.qos}
    cluster = _setting(exchange, "ClusterName", "config")
    where = [f"user={user}", f"account={account}", *[f"cluster={cluster}"] * bool(cluster)]
    for partition, default, allowed, *limits in shown(
        "assoc", *where, f"format=Partition,DefaultQOS,QOS,{_LIMITS}"
    ):
        if partition in ("", *partitions):
            yield from limits
            names.add(placement.qos or default or ("normal" if "," in allowed else allowed))
    names |= {_setting(exchange, "QoS", "partition", name) for name in partitions}
    for name, *limits in shown("qos", f"format=Name,{_LIMITS}"):
        if name in names:
            yield from limits


def _rows(exchange: Exchange, *command: str) -> list[list[str]]:
    return [line.split("|") for line in exchange.answer(*command).splitlines() if "|" in line]


def _setting(exchange: Exchange, name: str, *of: str) -> str:
    found = re.search(rf"\b{name} *= *(\S+)", exchange.answer("scontrol", "show", *of))
    return found[1] if found else ""


def _minutes(limit: str) -> int | None:
    """Returns the minutes in Slurm's days-hours:minutes:seconds, or in a limit on CPU minutes."""
    if of_one_cpu := re.search(r"\bcpu=(\d+)(?:,|$)", limit):
        return int(of_one_cpu[1])
    found = re.fullmatch(r"(?:(\d+)-)?(?:(\d+):)?(\d+):\d+", limit.strip())
    return 1440 * int(found[1] or 0) + 60 * int(found[2] or 0) + int(found[3]) if found else None
