"""Ten minutes' weather, drawn as in Table 1 of Gamberini and Abdallah (2024)."""

import numpy as np
import pandas as pd

_WEIBULL_SCALE_MS, _REFERENCE_TURBULENCE = 10 / 0.8862, 0.16


def draw_weather(
    count: int, low_ms: float, high_ms: float, random: np.random.Generator
) -> pd.DataFrame:
    """A row per run, with its mean wind between two speeds."""

    def normal(
        mean: np.ndarray | float, deviation: np.ndarray | float, low: float, high: float
    ) -> np.ndarray:
        from scipy.special import ndtr, ndtri

        edges = [ndtr((limit - mean) / deviation) for limit in (low, high)]
        return mean + deviation * ndtri(random.uniform(edges[0], edges[1], count))

    exceeded = [np.exp(-((speed / _WEIBULL_SCALE_MS) ** 2)) for speed in (high_ms, low_ms)]
    wind = _WEIBULL_SCALE_MS * np.sqrt(-np.log(random.uniform(exceeded[0], exceeded[1], count)))
    usual = _REFERENCE_TURBULENCE * (0.75 * wind + 3.8)
    log_variance = np.log1p((1.4 * _REFERENCE_TURBULENCE / usual) ** 2)
    return pd.DataFrame(
        {
            "wind_speed_ms": wind,
            "turbulence_ms": usual * random.lognormal(-log_variance / 2, np.sqrt(log_variance)),
            "shear": normal(0.088 * (np.log(wind) - 1), 1 / wind, -0.2, 0.4),
            # The table heads this 0.05 "variance"; as one it would fill the bounds evenly.
            "density_kg_m3": normal(1.225, 0.05, 1.103, 1.348),
            "yaw_deg": normal(np.log(wind) - 3, 15 / wind, -6, 6),
            "upflow_deg": normal(3, np.sqrt(3), -2, 8),
        }
    )
