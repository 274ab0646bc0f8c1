from collections import Counter
from types import SimpleNamespace

T = SimpleNamespace(
    newton_max=30,
    newton_min=0,
    cg_tol=0.1,
    cg_max=500,
    precision=1e-15,
    inner=0.1,
    count=Counter(),
    sigma0=0.5,
    grow=1.2,
    sigma_max=300.0,
    rho0=0.1,
    shrink=1.2,
    shrink2=2.0,
    switch=15,
    eps_min=1e-12,
    kappa=1.0,
    per_plane=8,
    patience=3,
    margin=0.0,
    log=False,
    coarse_min=10**9,
    start="linear",
)
