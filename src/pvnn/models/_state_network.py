"""State-space networks as plain arrays, and their free run."""

from dataclasses import dataclass

import numpy as np

from pvnn._core.stored import stored

STATE_BOUND = 20.0  # keeps an unstable loop finite
_QUICKEST, _SLOWEST = 0.5, 0.02  # the share of a state that fades in a step, at the start
_SMALL = 0.1  # of the usual size of a random start


@stored
@dataclass
class StateNetworks:
    """Several networks of one shape, whose arrays have the network on their first axis.

    With s = (state, inputs, 1) and h = tanh(s · hidden), a step gives the target and the change of
    state as (s, h) · (linear, nonlinear). The first state is a linear map of the rows before it.

    A run's input is (runs, window + steps, 1 + inputs). Of the targets in its first column, only
    the first `window` are read.
    """

    encoder: np.ndarray  # (networks, window × (1 + inputs) + 1, states)
    hidden: np.ndarray  # (networks, states + inputs + 1, units)
    linear: np.ndarray  # (networks, states + inputs + 1, states + 1)
    nonlinear: np.ndarray  # (networks, units, states + 1)

    @classmethod
    def start(
        cls,
        count: int,
        window: int,
        inputs: int,
        states: int,
        units: int,
        random: np.random.Generator,
    ) -> "StateNetworks":
        """Stable, nearly linear, and with states from quick to slow."""

        def drawn(rows: int, columns: int) -> np.ndarray:
            return random.uniform(-1, 1, (count, rows, columns)) / np.sqrt(rows)

        signals, speeds = states + inputs + 1, speeds_of(states)
        linear = drawn(signals, states + 1) * speeds
        linear[:, :states, :states] = _SMALL * linear[:, :states, :states] - np.diag(speeds[:-1])
        return cls(
            _SMALL * drawn(window * (1 + inputs) + 1, states),
            np.sqrt(3) * drawn(signals, units),
            linear,
            _SMALL * drawn(units, states + 1) * speeds,
        )

    def run(self, x: np.ndarray, window: int) -> np.ndarray:
        """(networks, runs, steps)"""
        states, units = self.encoder.shape[2], self.hidden.shape[2]
        ones = np.ones((*x.shape[:2], 1))
        state = np.hstack([x[:, :window].reshape(len(x), -1), ones[:, 0]]) @ self.encoder
        both = np.concatenate([self.hidden, self.linear], axis=2)
        inputs = np.concatenate([x[..., 1:], ones], axis=2)
        path = np.empty((x.shape[1] - window, *state.shape[:2]))
        for step in range(len(path)):
            sums = state @ both[:, :states] + inputs[:, window + step] @ both[:, states:]
            found = sums[..., units:] + np.tanh(sums[..., :units]) @ self.nonlinear
            state = np.minimum(np.maximum(state + found[..., :-1], -STATE_BOUND), STATE_BOUND)
            path[step] = found[..., -1]
        return path.transpose(1, 2, 0)


def speeds_of(states: int) -> np.ndarray:
    """Of each state at the start, and then 1 for the target."""
    return np.append(np.geomspace(_QUICKEST, _SLOWEST, states), 1)
