"""Run a rule's script: run_script.py PACKAGE_FOLDER SCRIPT, with the job as JSON on standard input."""

import sys

# A conda environment has the libraries, but not imblab itself.
sys.path.append(sys.argv[1])

from imblab.running.runner import exit_now, run_logged

exit_now(run_logged(sys.argv[2], sys.stdin.read()))
