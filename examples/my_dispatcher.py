"""Your own dispatcher, against H13.

smcc evaluate --policy examples.my_dispatcher:TwoSteps --policy H13 --problem S2-R8
"""

import numpy as np

from smcc_env import Dispatcher, SMCCEnv


class TwoSteps(Dispatcher):
    """Least waiting for this operation and the charge's previous one; then the least idle time."""

    def act(self, observation: np.ndarray, env: SMCCEnv) -> int:
        column = dict(zip(env.columns, observation.reshape(-1, len(env.columns)).T, strict=True))
        cost = column["waiting"] + column["previous_waiting"] + 0.01 * column["idle"]
        return int(np.where(env.action_masks(), cost, np.inf).argmin())
