"""`python -m aftnet_bio` is the `aftnet` command."""

from aftnet_bio._cli import main

main(prog_name="aftnet")
