"""Policy names, and the commands that use them: solve, evaluate and simulate."""
