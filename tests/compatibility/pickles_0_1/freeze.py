"""Wrote this folder's files under release 0.1.0 (commit 4cbdd57). They stand for users' files: never rerun it."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.sparse import csgraph, eye_array

import aftnet_bio as aft

folder, rng = Path(__file__).parent, np.random.default_rng(0)
X = pd.DataFrame(rng.normal(size=(80, 6)).round(3), columns=list("ABCDEF"))
y = aft.make_outcome(20 * np.exp(X["A"] - X["D"] / 2) * rng.weibull(1.5, len(X)), rng.random(len(X)) < 0.7)
chain = csgraph.laplacian(eye_array(6, k=1) + eye_array(6, k=-1)).tocsr()
estimators = {
    "AFTNet": aft.AFTNet(lam=0.05, laplacian=chain, distribution="lognormal"),
    "AFTNetCV": aft.AFTNetCV(l1_ratio=[0.3, 0.9], laplacian=chain, n_lams=8, cv=3),
}
table = X.assign(time=y["time"], event=y["event"])
for name, estimator in estimators.items():
    (folder / f"{name}.pickle").write_bytes(pickle.dumps(estimator.fit(X, y), protocol=4))
    table[f"{name}_risk"] = estimator.predict(X)
    table[f"{name}_median"] = estimator.predict_time(X)
    table[f"{name}_survival_12"] = estimator.predict_survival(X, 12)
table.to_csv(folder / "predictions.tsv", sep="\t", index=False)
