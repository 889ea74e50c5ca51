"""What a column's name suggests that it holds."""

import re

_UNITS = (
    "time|times|days?|d|weeks?|wks?|months?|mo|mos|mths?|mons?|years?|yrs?|hours?|hrs?|duration|t"
)
_OUTCOMES = (
    "death|deaths|dead|died|deceased|mort|mortality|expired?|fatal|alive|surv|survived|survival|vital|"
    "events?|outcome|endpoint|relapsed?|recur|recurr?ed|recurrence|progression|censor|censored|cens|"
    "discharged?|disposition|readmitted|readmission|fustat|os|pfs|dfs|rfs|efs|dss"
)
_PEOPLE = (
    "pat|patient|pt|subj|subject|person|participant|individual|record|case|study|child|woman|mother"
)
_PLACES = (
    "region|cent(re|er)|site|hospital|hosp|clinic|ward|country|state|district|county|zip|postcode|"
    "practice|area|province|city|inst|institution|facility|unit"
)
_PATTERNS = {
    "identifier": rf"\b(id|pid|mrn|uuid|identifier)$|^id\b|^u?({_PEOPLE}) ?(id|no|nb?r|num|number|code|key)$",
    "person": rf"^u?({_PEOPLE})( ?(id|no|nb?r|num|number|code|key))?$",
    "place": rf"\b({_PLACES})(id|code)?\b",
    "code": rf"\b({_PLACES}|code|type|race|ethnic(ity)?|gro?u?p|arm|category|cause|diagnosis)(id|code)?\b",
    "follow-up": (
        rf"follow ?up|\bfup?( ?({_UNITS}))?\b|\b(s?los|tte)\b|length of (\w+ )?stay|\blast (contact|seen)"
        rf"|\b({_UNITS}) (to|2|until|till) (last |\w+ )?({_OUTCOMES})\b|\b({_OUTCOMES}) ?({_UNITS})\b"
        rf"|\b({_UNITS}) (of )?(survived|survival|alive|observed|observation|at risk|followed"
        r"|in study|on study)"
        rf"|\b(person|observation|obs) ?({_UNITS})\b|overall survival"
        rf"|\b(hospital|icu) ({_UNITS})\b|\b({_UNITS}) in (hospital|icu)|(observation|study) (period|length)"
    ),
    "survival time": r"^([a-z] ?)?time$",
    "bare time": rf"^([a-z] ?)?({_UNITS})( (in )?({_UNITS}))?$|^[a-z]{{2,4}}time$",
    "time": rf"\b({_UNITS})\b|time\b|\bstay\b",
    "outcome": rf"\b({_OUTCOMES})\b|dead|death|died",
    "status": r"status\b",
    "past": (
        r"\b(age|aged|since|before|prior|previous|prev|past|history|hx|family|baseline|onset|ago|birth"
        r"|education|school|schooling|pack|smok\w*|predicted|expected|score|risk|prob\w*)\b"
    ),
    "never zero": r"\b(bmi|weight|height|mass|glucose|pressure|[sd]?bp|pulse|cholesterol|chol|creatinine)\b",
}


def suggests(name: str, meaning: str) -> bool:
    """The name is read as words, whether it is snake_case, camelCase or has dots or brackets."""
    spaced = re.sub(
        r"(?<=[a-z])(?=[A-Z0-9])|(?<=[0-9])(?=[A-Za-z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", name
    )
    return bool(re.search(_PATTERNS[meaning], " ".join(re.findall(r"[^\W_]+", spaced.lower()))))
