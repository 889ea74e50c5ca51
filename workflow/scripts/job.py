"""Run one job: job.py PACKAGE_FOLDER STAGE SPEC [ARGUMENT...]"""

import sys

# A conda environment has the libraries, but not imblab itself.
sys.path.append(sys.argv[1])

from imblab.running.runner import exit_now, main

exit_now(main(*sys.argv[2:]))
