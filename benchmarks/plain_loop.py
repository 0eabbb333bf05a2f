"""The virtual-sensor study as a plain loop of NumPy, SciPy and scikit-learn calls.

It is meant to be fair: everything is vectorised, a scenario's signal and features serve all folds,
and what is fitted on clean data serves all scenarios. So that accuracies can be compared, it is
handed myoguard's contaminated signals, the detector's random examples and the TVARMA fit.
"""

from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import butter, lfilter, sosfilt
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from myoguard.methods.parts import new_detector
from myoguard.study.artifact_builder import ArtifactBuilder
from myoguard.study.steps.reconstruct import Reconstruct

WIDTH, STEP, HISTORY = 300, 75, 40
GAIN = (5**0.5 - 1) / 2


def features(rectified: np.ndarray) -> np.ndarray:
    power, steps = np.square(rectified).mean(-1), np.diff(rectified)
    fractal = np.log10(np.sqrt(np.square(steps).sum(-1)))
    return np.stack([rectified.mean(-1), np.sqrt(power), np.abs(steps).sum(-1), fractal, power], -1)


def svm(c: float, gamma: float, width: int) -> Pipeline:
    return make_pipeline(StandardScaler(), OneVsRestClassifier(SVC(C=c, gamma=gamma / width)))


class Signal:
    """One scenario's windows (window, channel, sample) and their features."""

    def __init__(self, raw: np.ndarray, edges: np.ndarray, clean: "Signal | None" = None) -> None:
        sections = butter(10, [20, 450], "band", fs=1000, output="sos")
        pieces = [sosfilt(sections, raw[:, a:b] - raw[:, a : a + 1]) for a, b in pairwise(edges)]
        views = [sliding_window_view(piece, WIDTH, axis=1)[:, ::STEP] for piece in pieces]
        self.trial = np.repeat(np.arange(len(views)), [view.shape[1] for view in views])
        x = np.concatenate(views, axis=1).swapaxes(0, 1)
        self.scale = np.percentile(np.abs(np.hstack(pieces)), 99.9, axis=1)
        gain = (clean or self).scale / self.scale
        self.rectified = np.abs(x) * gain[:, None]
        self.features = features(self.rectified)
        steps = np.diff(x)
        shape = [
            np.abs(steps).sum(-1),
            (x[..., 1:] * x[..., :-1] < 0).sum(-1),
            (steps[..., 1:] * steps[..., :-1] <= 0).sum(-1),
        ]
        levels = self.features[..., 1] / gain, self.features[..., 0] / gain
        self.evidence = np.stack([*levels, *shape], -1)


class Fold:
    """What is fitted on a fold's clean training trials."""

    def __init__(self, tvarma: Reconstruct, builder: ArtifactBuilder, clean: Signal) -> None:
        """`tvarma` is that sensor's step in the fold, from which the fold's settings are taken."""
        training, subject = tvarma.training, tvarma.training.subject
        self.trial = clean.trial
        self.train, self.y = np.isin(clean.trial, training.trials), subject.gesture[clean.trial]
        self.sftd = new_detector(training.method_with("detector", tvarma.verdicts.detector))
        examples = self.sftd.training_set(training.calibration(builder, self.sftd.evidence))
        self.detector = make_pipeline(StandardScaler(), SVC(C=10, gamma=1 / 6)).fit(*examples)
        whole = builder.array(tvarma.whole, "emg")
        self.arma = training.fitted(builder, "reconstructor", tvarma.reconstruct, whole)[0]

        X, y = clean.features[self.train].reshape(self.train.sum(), -1), self.y[self.train]
        some = np.linspace(0, len(X) - 1, 2000).round().astype(int)
        grid = {
            "estimator__C": [1, 10, 100],
            "estimator__gamma": np.array([0.1, 0.3, 1, 3]) / X.shape[1],
        }
        search = GridSearchCV(OneVsRestClassifier(SVC()), grid, cv=GroupKFold(4), refit=False)
        groups = subject.repetition[clean.trial][self.train]
        search.fit(StandardScaler().fit_transform(X)[some], y[some], groups=groups[some])
        c, gamma = search.best_params_.values()
        self.best = c, gamma * X.shape[1]
        self.clean = self.fit(clean.features)

    def fit(self, values: np.ndarray) -> Pipeline:
        X = values[self.train].reshape(self.train.sum(), -1)
        return svm(*self.best, X.shape[1]).fit(X, self.y[self.train])

    def score(self, model: Pipeline, values: np.ndarray) -> float:
        test = ~self.train
        now = pd.Series(model.predict(values[test].reshape(test.sum(), -1)))
        one, two = (now.groupby(self.trial[test]).shift(lag) for lag in (1, 2))
        return balanced_accuracy_score(self.y[test], now.mask(one == two, one))

    def virtual(self, signal: Signal, distrusted: np.ndarray, model: str) -> np.ndarray:
        values, arma = signal.features.copy(), self.arma
        for channel in np.flatnonzero(distrusted.any(axis=0)):
            rows = distrusted[:, channel] & ~distrusted.all(axis=1)
            shares = arma.contributions_[:, channel] * ~distrusted[rows]
            shares = shares / shares.sum(axis=1, keepdims=True) / arma.scale_
            u = np.einsum("wc,wcn->wn", shares, signal.rectified[rows])
            mean = u.mean(axis=1, keepdims=True)
            if model == "tvk":
                settled = mean * (1 + GAIN) / GAIN
                state = lfilter([0, 1 + GAIN], [1, GAIN - 1], u, zi=settled)[0]
                y = (1 - GAIN) * state + GAIN * u
            else:
                u = np.vstack([mean.T, mean.T, u.T])
                y = np.tile(mean.T * arma.gains_[channel], (WIDTH + 4, 1))
                for n, c in enumerate(arma.coefficients_[channel]):
                    y[n + 4] = c[3::-1] @ y[n : n + 4] + c[:3:-1] @ u[n : n + 2]
                y = y[4:].T
            values[rows, channel] = features(np.abs(y) * arma.scale_[channel])
        return values

    def scenario(self, signal: Signal) -> dict[str, float]:
        """Balanced accuracy of each setting."""
        described = self.sftd.describe(signal.evidence, np.arange(signal.evidence.shape[1]))
        flagged = self.detector.predict(described.reshape(-1, 6)).reshape(described.shape[:2])
        recent = pd.DataFrame(flagged).groupby(self.trial).rolling(HISTORY, min_periods=1).mean()
        kept = signal.features[:, flagged[self.train].mean(axis=0) < 0.8]
        scores = {"contaminated": self.score(self.clean, signal.features)}
        scores["drop-retrain"] = scores["contaminated"]
        if kept.shape != signal.features.shape:
            scores["drop-retrain"] = self.score(self.fit(kept), kept)
        for model in ("tvarma", "tvk"):
            values = self.virtual(signal, recent.to_numpy() > 0.7, model)
            scores[model] = self.score(self.clean, values)
            scores[f"{model}-retrain"] = self.score(self.fit(values), values)
        return scores
