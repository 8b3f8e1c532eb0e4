"""The logistic regression behind each table of weights."""

import warnings

import numpy as np
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression


def regress(
    features: sparse.csr_matrix, spam: np.ndarray, weights: np.ndarray, strength: float
) -> tuple[np.ndarray, float]:
    """A weight for each column, and the bias."""
    regression = LogisticRegression(
        C=strength, solver="liblinear", dual=True, tol=0.1, max_iter=30, random_state=0
    )
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        regression.fit(features, spam, sample_weight=weights)
    return regression.coef_[0], float(regression.intercept_[0])


def to_steps(weights: np.ndarray) -> tuple[np.ndarray, float]:
    """The weights as whole numbers that fit a byte, and what one step is worth."""
    unit = float(np.abs(weights).max() / 127)
    return np.round(weights / unit), unit
