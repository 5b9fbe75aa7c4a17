"""The carbon-climate model written out again in plain NumPy, for dense filters."""

import numpy as np
from systems import naive_extended_filter

C0 = 278.4 * 2.124
SERIES = ["ocean_sink", "land_sink", "surface_temperature", "ocean_heat_content"]
# Each parameter at its prior's median or mean, and a half-normal at its scale.
CENTRE = {
    **dict.fromkeys(["ocean_capacity", "ocean_timescale", "fertilisation_saturation"], 1),
    **dict.fromkeys(["ocean_sink_scale", "land_sink_scale", "heat_content_scale"], 1),
    **dict.fromkeys(["co2_scale", "other_scale", "aerosol_scale", "volcanic_scale"], 1),
    **dict.fromkeys(["enso_sd", "land_sink_shock_sd", "concentration_error_sd"], 1),
    **dict.fromkeys(["land_curvature", "fossil_bias", "land_use_bias", "surface_offset"], 0),
    **dict.fromkeys(["heat_content_offset", "land_enso", "surface_enso", "enso_ar"], 0),
    **{f"{name}_error_ar": 0.5 for name in SERIES},
    **{f"{name}_error_sd": sd for name, sd in zip(SERIES, [0.2, 0.3, 0.2, 1], strict=True)},
    **{"ocean_warming": 0.0423, "fertilisation": 0.5, "land_warming": 0.04, "permafrost": 0.18},
    **{"fast_turnover": 8, "slow_turnover": 100, "slow_share": 0.25, "imbalance_sd": 0.7},
    **{"aerosol_drift": 0.2, "climate_feedback": 1.2, "heat_exchange": 0.7, "efficacy": 1.25},
    **{"surface_heat_capacity": 8, "deep_heat_capacity": 110, "surface_shock_sd": 0.03},
}
GAS_CENTRE = {
    **dict.fromkeys(["ch4_scale", "n2o_scale", "halogen_scale", "ozone_scale"], 1),
    **dict.fromkeys(["ch4_bias", "n2o_bias", "soot_bias"], 0),
    **{"ch4_lifetime": 9.1, "ch4_self_feedback": 0.23, "ch4_warming": 0.04, "oxidation_scale": 1},
    **{"wetland_warming": 20, "n2o_lifetime": 116, "ch4_imbalance_sd": 20, "ch4_shock_sd": 8},
    **{"n2o_imbalance_sd": 1, "n2o_shock_sd": 0.7},
}
CARD_CENTRE = CENTRE | {"climate_feedback": 1.4, "feedback_weakening": 0.07, "land_drift": 0.2}
CARD_CENTRE |= {"ocean_sink_shock_sd": 0.1}


class DenseClimate:
    """States: C, O, L, 3 modes, U, fast, slow, T, D, enso, imbalance, drift, vigour, 4 errors."""

    shocks = 11

    def __init__(self, sample, p, limited):
        self.p, self.limited, self.y = p, limited, sample.observed.to_numpy()
        self.u = sample.drivers.to_dict("records")
        self.ar = np.array([p["enso_ar"], 0.97, 0.98, 0.99, *(p[f"{n}_error_ar"] for n in SERIES)])
        slow = np.array([p["imbalance_sd"], p["aerosol_drift"], p.get("land_drift", 0)])
        errors = [p[f"{name}_error_sd"] for name in SERIES]
        self.sd = np.r_[p["enso_sd"], slow * np.sqrt(1 - self.ar[1:4] ** 2), errors]
        self.mean = np.r_[285.6 * 2.124, 0.2, 0.3, 0.3, 0.3, 0.3, 10, 3, 10, np.zeros(10)]
        first = np.array([3, 0.1, 0.5, 0.1, 0.1, 0.1, 3, 2, 5, 0.1, 0.03])
        self.covariance = np.diag(np.r_[first**2, self.sd**2 / (1 - self.ar**2)])

    def step(self, x, t, shocks=(0,) * 11):
        p, u = self.p, self.u[t]
        carbon, ocean, _, *modes, stored, fast, slow, surface, deep = x[:11]
        anomalies = self.ar * x[11:] + self.sd * np.array(shocks[:8])
        enso, imbalance, drift = anomalies[:3]
        decay = np.exp(-1 / (np.array([12.038, 59.584, 237.31]) * p["ocean_timescale"]))
        modes = decay * (modes + np.array([0.13733, 0.051541, 0.035033]) * ocean)
        volume = 71.3 * p["ocean_capacity"]
        z = (modes.sum() + 0.022936 * (stored + ocean)) / volume
        sea = C0 * np.exp(z + 0.172 * z**2 + p["ocean_warming"] * surface)
        uptake = (carbon - sea) / (9.06 + 0.648 * sea * (1 + 0.344 * z) / volume)
        uptake += p.get("ocean_sink_shock_sd", 0) * shocks[8]
        log_r = p["land_warming"] * surface + p["land_curvature"] * surface**2
        r, s = (
            3 ** np.tanh(log_r / np.log(3)) if self.limited else np.exp(log_r),
            p["fertilisation_saturation"],
        )
        gain = 60 * (1 + (1 + x[14]) * p["fertilisation"] * (1 - (carbon / C0) ** -s) / s - r)
        to_slow = p["slow_share"] * gain - r * slow / p["slow_turnover"]
        to_fast = (1 - p["slow_share"]) * gain - r * fast / p["fast_turnover"]
        to_fast += p["land_enso"] * enso + p["land_sink_shock_sd"] * shocks[9]
        emitted = (
            u["co2_emissions"] + p["fossil_bias"] * u["fossil"] + p["land_use_bias"] * u["land_use"]
        )
        added = emitted + imbalance + p["permafrost"] * surface - uptake - to_fast - to_slow
        forcing = p["co2_scale"] * (4.86 * np.log(carbon / C0) + 1.36 * (np.sqrt(carbon / C0) - 1))
        forcing += (
            p["other_scale"] * u["other_forcing"]
            + (p["aerosol_scale"] + drift) * u["aerosol_forcing"]
        )
        forcing += p["volcanic_scale"] * u["volcanic_forcing"] + u["solar_forcing"]
        feedback = p["climate_feedback"] / np.sqrt(1 + surface**2 / 4) ** p.get(
            "feedback_weakening", 0
        )
        down = p["heat_exchange"] * (surface - deep)
        warming = (forcing - feedback * surface - p["efficacy"] * down) / p["surface_heat_capacity"]
        warming += p["surface_shock_sd"] * shocks[10]
        flows = [carbon + added, uptake, to_fast + to_slow, *modes, stored + ocean]
        heat = [surface + warming, deep + down / p["deep_heat_capacity"]]
        return np.array([*flows, fast + to_fast, slow + to_slow, *heat, *anomalies])

    def observe(self, x, t=None):
        p = self.p
        heat = p["surface_heat_capacity"] * x[9] + p["deep_heat_capacity"] * x[10]
        signals = [
            p["ocean_sink_scale"] * x[1],
            p["land_sink_scale"] * x[2],
            x[9] + p["surface_offset"] + p["surface_enso"] * x[11],
            0.91 * p["heat_content_scale"] * heat - p["heat_content_offset"],
        ]
        return np.array([x[0], *(signals + x[15:]), x[11]])

    def state_noise(self, t):
        """The shocks enter linearly, so one step for each gives its loadings."""
        still = self.step(self.mean, t)
        loadings = np.array([self.step(self.mean, t, unit) - still for unit in np.eye(self.shocks)])
        return loadings.T @ loadings

    def series_noise(self, t):
        early = 9.0 if 1850 + t < 1959 else 0.0
        return np.diag(
            [
                self.p["concentration_error_sd"] ** 2 + early,
                0,
                0,
                self.u[t]["temperature_sd"] ** 2,
                0,
                0,
            ]
        )

    def extended(self):
        states = map(self.state_noise, range(1, len(self.y)))
        series = map(self.series_noise, range(len(self.y)))
        noises = (lambda mean: next(states)), (lambda mean: next(series))
        return naive_extended_filter(
            self.step, self.observe, *noises, self.mean, self.covariance, self.y
        )

    def unscented(self):
        """Push sigma points through the step; the observations are linear."""
        mean, covariance, total, size = self.mean, self.covariance, 0.0, len(self.mean)
        loadings = np.column_stack(
            [self.observe(unit) - self.observe(0 * unit) for unit in np.eye(size)]
        )
        for t, row in enumerate(self.y):
            if t:
                variances, axes = np.linalg.eigh(covariance)
                spokes = (axes * np.sqrt(size * np.maximum(variances, 0))).T
                moved = np.array(
                    [self.step(x, t) for x in np.vstack([mean + spokes, mean - spokes])]
                )
                mean, covariance = moved.mean(0), np.cov(moved.T, bias=True) + self.state_noise(t)
            seen = np.isfinite(row)
            error, loading = (row - self.observe(mean))[seen], loadings[seen]
            variance = loading @ covariance @ loading.T + self.series_noise(t)[np.ix_(seen, seen)]
            gain = np.linalg.solve(variance, loading @ covariance).T
            misfit = error @ np.linalg.solve(variance, error)
            total -= 0.5 * (np.linalg.slogdet(2 * np.pi * variance)[1] + misfit)
            mean, covariance = mean + gain @ error, covariance - gain @ variance @ gain.T
        return total, mean


class DenseGases(DenseClimate):
    """Four more states: methane, nitrous oxide, and the imbalance of each."""

    shocks = 15

    def __init__(self, sample, p):
        super().__init__(sample, p, limited=True)
        self.imbalance_sd = np.array([p["ch4_imbalance_sd"], p["n2o_imbalance_sd"]])
        self.mean = np.r_[self.mean, 807.6, 272.1, 0, 0]
        self.covariance = np.diag(np.r_[np.diag(self.covariance), 100, 12.25, self.imbalance_sd**2])

    def step(self, x, t, shocks=(0,) * 15):
        p, u, (m, n), warming = self.p, self.u[t], x[19:21], x[9]
        water = 4.4e-5 * (m - 729.2)
        methane = (0.0369 - 7.7e-5 * np.sqrt(m)) * (np.sqrt(m) - np.sqrt(729.2)) + water
        ozone = 1.75e-4 * (m - 729.2) + 7.1e-4 * (n - 270.1) + u["other_ozone_forcing"]
        forcing = p["ch4_scale"] * methane + p["ozone_scale"] * ozone
        forcing += p["n2o_scale"] * 0.1165 * (np.sqrt(n) - np.sqrt(270.1))
        forcing += p["halogen_scale"] * u["halogen_forcing"] + p["soot_bias"] * u["soot_forcing"]
        u["other_forcing"] = u["minor_forcing"] + forcing / p["other_scale"]

        def lifetime(m, n, warming, oxidation):
            oxidants = p["oxidation_scale"] * (oxidation - 0.13 + 7.2e-4 * (n - 325))
            slowed = p["ch4_lifetime"] * (m / 1800) ** p["ch4_self_feedback"]
            return slowed * np.exp(-p["ch4_warming"] * (warming - 1) - oxidants)

        unexplained = 0.97 * x[21:] + self.imbalance_sd * np.sqrt(1 - 0.97**2) * shocks[11:13]
        added = (1 + p["ch4_bias"]) * (u["ch4_emissions"] - 26.62) + p["wetland_warming"] * warming
        added += unexplained[0] + p["ch4_shock_sd"] * shocks[13]
        lost = m / lifetime(m, n, warming, u["oxidation"]) - 729.2 / lifetime(729.2, 270.1, 0, 0)
        nitrous = (1 + p["n2o_bias"]) * (u["n2o_emissions"] - 0.9991) + unexplained[1]
        nitrous += p["n2o_shock_sd"] * shocks[14]
        split = (n**1.06 - 270.1**1.06) / 325**0.06 / p["n2o_lifetime"]
        gases = [m - lost + added / 2.75, n - split + nitrous / 7.53]
        return np.r_[super().step(x[:19], t, shocks[:11]), gases, unexplained]

    def observe(self, x, t=None):
        return np.r_[super().observe(x[:19]), x[19:21]]

    def series_noise(self, t):
        errors = np.array([9 if 1850 + t < 1984 else 1, 3 if 1850 + t < 1980 else 0.1])
        return np.diag(np.r_[np.diag(super().series_noise(t)), errors**2])
