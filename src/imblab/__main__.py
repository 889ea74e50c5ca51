from imblab.cli import main

main(prog_name="imblab")
