"""`imblab init`: a small study folder that uses the installed workflow, or the tutorial's files."""

from pathlib import Path

from imblab.files.writing import check_writable, write_text
from imblab.sources import BUNDLE

_SNAKEFILE = '''"""The installed workflow, with the settings in config/config.yaml."""

import imblab


include: imblab.SNAKEFILE


rule study:
    default_target: True
    input:
        rules.all.input,
'''


def init(folder: Path) -> list[str]:
    """Write what is not there yet, and say what was done."""
    check_writable(folder)
    # One at the top would hide that of a workflow which snakedeploy or the user has put here.
    files = {} if (folder / "workflow" / "Snakefile").exists() else {Path("Snakefile"): _SNAKEFILE}
    for source in sorted([*BUNDLE.glob("config/*.*"), *BUNDLE.glob("profiles/*/*.yaml")]):
        files[source.relative_to(BUNDLE)] = source.read_text(encoding="utf-8")
    lines = _write_new(folder, files)
    # Snakemake looks for `--profile slurm` in the working folder, not under profiles/.
    if not _taken(folder / "slurm"):
        (folder / "slurm").symlink_to("profiles/slurm", target_is_directory=True)
    command = "imblab run" if Path("Snakefile") in files else "snakemake"
    return [
        *lines,
        f"The study is in {folder.resolve()}. Edit config/config.yaml there, then: {command} -j8",
    ]


def init_tutorial(folder: Path) -> list[str]:
    check_writable(folder)
    sources = sorted(BUNDLE.glob("resources/tutorial/*"))
    lines = _write_new(folder, {Path(s.name): s.read_text(encoding="utf-8") for s in sources})
    return [*lines, f"The tutorial's files are in {folder.resolve()}."]


def _write_new(folder: Path, files: dict[Path, str]) -> list[str]:
    lines = []
    for name, text in files.items():
        if _taken(folder / name):
            lines.append(f"Kept {folder / name}, which was already there.")
        else:
            write_text(folder / name, text)
    return lines


def _taken(path: Path) -> bool:
    return path.exists() or path.is_symlink()
