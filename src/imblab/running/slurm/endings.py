"""Why a Slurm job ended badly, from its state and from Slurm's own log of it."""

import re
from collections.abc import Mapping
from typing import Any

_OUT_OF_MEMORY = r"OUT_OF_MEMORY|exceeded\b.*\bmemory limit|oom[-_]kill"
_OUT_OF_TIME = r"'TIMEOUT'|DUE TO TIME LIMIT"


def exceeded_limit(evidence: str, resources: Mapping[str, Any]) -> str:
    """Returns the limit that a job exceeded and the remedy, or nothing if the evidence names none.

    Where a site polls the memory, such a job's state is only FAILED, and the log alone says why.
    """
    if re.search(_OUT_OF_MEMORY, evidence, re.IGNORECASE):
        megabytes = resources.get("mem_mb")
        limit = f"its memory limit of {megabytes} MB" if megabytes else "its memory limit"
        more = 2 * megabytes if isinstance(megabytes, int) else "N"
        return (
            f"exceeded {limit}. To ask for more, add --set-resources simulate_chunk:mem_mb={more}."
        )
    if re.search(_OUT_OF_TIME, evidence):
        minutes = resources.get("runtime")
        limit = f"its time limit of {minutes} min" if minutes else "its time limit"
        return f'exceeded {limit}. The next attempt goes on from there. For shorter jobs, lower "chunk_size".'
    return ""
