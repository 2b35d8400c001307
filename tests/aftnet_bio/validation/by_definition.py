"""The metrics from their definitions, pair by pair, for distinct times. They share no code with the package.

Each has a row for the sample itself, followed by rows for bootstrap samples.
"""

import numpy as np


class Resampled:
    def __init__(self, samples, n_replicates=4000):
        self.time, self.event = samples["time"].to_numpy(), samples["event"].to_numpy(bool)
        n = len(samples)
        assert len(set(self.time)) == n
        self.counts = np.vstack([np.ones(n), np.random.default_rng(99).multinomial(n, np.full(n, 1 / n), n_replicates)])
        fold = samples["fold"].to_numpy() if "fold" in samples else np.zeros(n)
        self.comparable = self.event[:, None] & (self.time[:, None] < self.time) & (fold[:, None] == fold)
        self.leaving = self.counts / np.maximum(self.counts @ (self.time[:, None] >= self.time), 1)
        self.event_weights = self.event / np.maximum(self.product_limit(~self.event, self.time), 1e-9)

    def product_limit(self, ends, times):
        return np.exp(np.log(np.maximum(1 - self.leaving * ends, 1e-300)) @ (self.time[:, None] <= times))

    def _ordered_share(self, risk, pairs, weights):
        risk, cases = np.asarray(risk), self.counts * weights
        right = (np.sign(risk[:, None] - risk) + 1) / 2
        ordered, compared = ((cases @ each * self.counts).sum(axis=1) for each in (pairs * right, pairs))
        return ordered / np.where(compared > 0, compared, np.nan)

    def harrell_c(self, risk):
        return self._ordered_share(risk, self.comparable, 1)

    def uno_c(self, risk, horizon):
        return self._ordered_share(risk, self.comparable, self.event_weights**2 * (self.time <= horizon))

    def auc(self, risk, times):
        pairs = (self.comparable & (self.time[:, None] <= at) & (self.time > at) for at in times)
        return np.column_stack([self._ordered_share(risk, each, self.event_weights) for each in pairs])

    def integrated_auc(self, aucs, times):
        mass = -np.diff(self.product_limit(self.event, times), prepend=1, axis=1)
        return np.where(mass > 0, aucs * mass, 0).sum(axis=1) / mass.sum(axis=1)

    def brier(self, survival, times):
        alive = self.time[:, None] > times
        of_dead = (self.counts * self.event_weights) @ (survival**2 * ~alive)
        of_alive = self.counts @ ((1 - survival) ** 2 * alive) / self.product_limit(~self.event, times)
        return (of_dead + of_alive) / len(self.time)
