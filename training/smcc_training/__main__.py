"""`python -m smcc_training` is the `smcc` command."""

from smcc_training.cli import main

main()
