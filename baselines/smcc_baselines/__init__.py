from smcc_baselines.heuristics import HEURISTICS, heuristic
