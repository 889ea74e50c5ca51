# Snakemake loads this profile on every run, and its keys beat those of --profile.
# So it holds only what is right on a laptop and on a cluster alike.

# One failed chunk does not stop the others.
keep-going: true
show-failed-logs: true
# Every file appears whole or not at all, so a file that exists is never incomplete.
ignore-incomplete: true
keep-incomplete: true
# The jobs are alike, so solving for the best order would only cost time.
scheduler: greedy
