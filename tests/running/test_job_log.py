"""A job's log tells a later run how the job ended, whatever else the job printed."""

import pytest

from imblab.running.job_log import failure_lines, read_record, record_line


@pytest.fixture
def read(tmp_path):
    def record_of(*lines):
        (tmp_path / "job.log").write_text("\n".join(lines))
        return read_record(tmp_path / "job.log")

    return record_of


def test_what_a_users_learner_prints_does_not_pass_for_the_jobs_end(read):
    record = read("Finished", "Failed: to converge", record_line(fitted_replicates=7))
    assert record == {"fitted_replicates": 7}


def test_a_cause_of_several_lines_comes_back_whole(read):
    assert read(failure_lines("first\nsecond"), "Exit code 1") == {"cause": "first\nsecond"}


def test_a_killed_job_is_known_by_its_exit_code(read):
    assert "memory" in read('Record: {"is_fini', "Exit code 137")["cause"]


def test_a_log_of_version_1_4_gives_the_same_record(read):
    record = read("Fitted 20 replicates in 1.5 CPU seconds.", "Finished in 2 s.")
    assert record == {"is_finished": True, "fitted_replicates": 20, "fitting_seconds": 1.5}
