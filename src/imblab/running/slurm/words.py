"""What Slurm's refusals, states and reasons mean for a run.

No list of them is complete. So whatever is not known here is given some time, and then stops the run.
"""

import re
from collections.abc import Mapping
from enum import Enum, auto
from typing import TypeVar


class Refusal(Enum):
    """The kinds of reason for which `sbatch` refuses a job."""

    FULL = auto()
    """There will be room once some jobs have ended."""
    PASSING = auto()
    """The controller is away or busy. It may have taken the job all the same."""
    PERMANENT = auto()
    UNKNOWN = auto()


class Wait(Enum):
    """The kinds of reason for which a job waits in the queue."""

    ORDINARY = auto()
    """The job waits for other jobs to end, or for nodes to come back."""
    HELD = auto()
    """The job is held after a failed launch. Another attempt may get a sound node."""
    PERMANENT = auto()
    UNKNOWN = auto()


_SOME_POLICY = "violates accounting/QOS policy"
_PER_JOB = r"(QOS|Assoc)(Max\w*Per(Job|Node)|Min[A-Z])"
_REFUSALS = {
    r"(Max|Grp)Submit|MaxJobCount|temporarily unable to accept": Refusal.FULL,
    r"Unable to contact|timed out|Zero Bytes|connect(ion)? (failure|refused|reset)|standby mode"
    r"|temporarily unavailable|Unexpected message|Communication \w+ failure|persistent connection"
    r"|Protocol authentication error|nodes are busy|submissions disabled"
    r"|Rate limit exceeded": Refusal.PASSING,
    rf"{_PER_JOB}|Invalid (account|partition|qos|feature)|time limit is invalid|can not be satisfied"
    r"|not permitted|permission denied": Refusal.PERMANENT,
    # Some sites name no limit, and then that on submitted jobs is the likeliest.
    rf"^(?!.*(QOS|Assoc)(Max|Min|Grp)).*{_SOME_POLICY}": Refusal.FULL,
}
_WAITS = {
    r"^(None|Priority|Resources|Dependency|BeginTime|Reservation|Licenses|Prolog|Cleaning|SchedDefer|)$"
    r"|WaitingForScheduling|NodeDown|ReqNodeNotAvail|Nodes required for job are|PartitionNodeLimit"
    r"|(QOS|Association)(Job|Resource)Limit|(QOS|Assoc)Grp(Cpu|Mem|Node|Jobs|Billing|GRES|License)(Limit)?$"
    r"|RunMin|Max(?!Submit)\w+Per(User|Account)|AssocMaxJobsLimit": Wait.ORDINARY,
    r"requeued.held|requeued.in.held.state|JobHoldMaxRequeue": Wait.HELD,
    # For a wrong account or QOS, squeue prints a sentence in place of the code.
    rf"{_PER_JOB}|Partition(TimeLimit|Config)|BadConstraints|MaxMemPerLimit|(Account|QOS)NotAllowed"
    r"|Invalid(Account|QOS)|not permitted to use this partition|DependencyNeverSatisfied": Wait.PERMANENT,
}

_TIME = 'Set "max_runtime" in the config to the minutes that a job may take.'
_MEMORY = "Choose another partition with SBATCH_PARTITION, or add --set-resources simulate_chunk:mem_mb=N."
_ACCOUNT = (
    "Name your account in SBATCH_ACCOUNT, and a partition that it may use in SBATCH_PARTITION."
)
_PARTITION = "Name another partition in SBATCH_PARTITION: sinfo lists them."
_WAYS_OUT = {
    # The backfill scheduler gives this reason for a time limit too.
    "PartitionConfig": f"{_TIME} If it is within the partition's limit: {_PARTITION}",
    "WallDuration|TimeLimit|time limit is invalid|MinutesPerJob|MinsPerJob": _TIME,
    "Mem|node configuration": _MEMORY,
    "account": _ACCOUNT,
    "qos": "Name a quality of service that you may use with --slurm-qos.",
    "partition|constraint": _PARTITION,
}

ENDED_BADLY = ("PREEMPTED", "LAUNCH_FAILED")
ELSEWHERE = "REVOKED"
"""The state of a job that another cluster of the federation has started."""
HELD = ("REQUEUE_HOLD", "RESV_DEL_HOLD", "SPECIAL_EXIT")
"""The states of a job that waits until somebody releases it."""
WAITING = ("PENDING", "REQUEUED", "REQUEUE_FED", "SUSPENDED", *HELD)
RUNNING = ("RUNNING", "CONFIGURING", "COMPLETING", ELSEWHERE)
T = TypeVar("T")


def kind_of_refusal(answer: str) -> Refusal:
    return _first_match(_REFUSALS, answer, Refusal.UNKNOWN)


def kind_of_wait(reason: str) -> Wait:
    return _first_match(_WAITS, reason, Wait.UNKNOWN)


def way_out(words: str) -> str:
    # The general refusal mentions every kind of limit.
    words = words.partition(_SOME_POLICY)[0]
    return _first_match(_WAYS_OUT, words, "See docs/cluster.md, or ask the site's staff.")


def _first_match(meanings: Mapping[str, T], text: str, otherwise: T) -> T:
    found = (
        meaning for signs, meaning in meanings.items() if re.search(signs, text, re.IGNORECASE)
    )
    return next(found, otherwise)
