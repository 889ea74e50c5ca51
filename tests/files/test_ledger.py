"""The ledger knows imblab's files by their content, whatever interrupts it."""

from imblab.files.ledger import ANY_CONTENT, LEDGER, STUDY, Ledger, LedgerEntry, content_hash


def noted(path, content, command):
    path.write_bytes(content)
    return {path: LedgerEntry(command, [content_hash(content)])}


def test_a_file_is_imblabs_until_it_is_edited_or_removed(tmp_path):
    ours, edited, removed = (tmp_path / name for name in ("a.csv", "b.csv", "c.csv"))
    for path in (ours, edited, removed):
        Ledger(tmp_path).save(noted(path, b"1", "fit"))
    edited.write_text("2")
    removed.unlink()
    (tmp_path / "mine.csv").write_text("1")
    paths = [ours, edited, removed, tmp_path / "mine.csv"]
    assert list(map(Ledger(tmp_path).writer_of, paths)) == ["fit", None, None, None]


def test_jobs_that_read_the_ledger_at_the_same_time_lose_none_of_each_others_entries(tmp_path):
    ledgers = {tmp_path / f"{number}.csv": Ledger(tmp_path) for number in range(3)}
    for path, ledger in ledgers.items():
        ledger.append(noted(path, b"1", STUDY))
    assert list(map(Ledger(tmp_path).writer_of, ledgers)) == [STUDY] * 3


def test_a_line_that_was_cut_short_spoils_no_other(tmp_path):
    first, second = tmp_path / "a.csv", tmp_path / "b.csv"
    Ledger(tmp_path).append(noted(first, b"1", STUDY))
    with (tmp_path / LEDGER).open("a") as file:
        file.write('\n{"files": {"c.csv": ["12')
    Ledger(tmp_path).append(noted(second, b"2", STUDY))
    assert list(map(Ledger(tmp_path).writer_of, [first, second])) == [STUDY] * 2


def test_a_begun_file_is_imblabs_with_any_content_until_its_job_ends(tmp_path):
    path = tmp_path / "a.csv"
    Ledger(tmp_path).append({path: LedgerEntry(STUDY, [ANY_CONTENT])})
    path.write_text("half")
    assert Ledger(tmp_path).writer_of(path) == STUDY
    Ledger(tmp_path).append(noted(path, b"whole", STUDY))
    path.write_text("edited")
    assert Ledger(tmp_path).writer_of(path) is None
