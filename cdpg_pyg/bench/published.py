"""The figures of the paper's Tables 1, 2 and 5. Its seconds are those of a V100 GPU."""

from typing import Any

# Tables 1 and 2, on graphs 1 to 9. J is in units of 10,000.
_OBJECTIVES = {
    "ga": "1248.15 682.50 72.10 165.68 172.93 434.73 158.63 157.74 88.06",
    "sa": "1163.98 602.65 66.57 209.93 139.40 346.01 155.39 141.85 86.36",
    "cdpg-n": "221.37 198.11 28.76 51.87 66.94 126.53 71.45 119.60 65.92",
    "cdpg-mep": "216.82 188.33 32.33 61.52 68.07 132.86 94.06 133.75 66.81",
    "cdpg-gs": "215.93 190.30 32.48 61.34 69.00 133.74 94.24 138.30 68.28",
    "held": "898.06 583.81 27.32 105.18 113.56 303.85 139.47 114.84 63.50",
    "paper": "158.85 143.73 24.80 44.40 58.83 109.94 51.68 100.77 61.91",
    "paper without mask": "204.72 170.63 29.32 52.00 66.52 127.01 67.32 121.56 68.74",
    "paper without unreached_penalty": "157.19 143.20 24.91 44.63 59.12 110.31 51.95 100.76 61.86",
    "paper without rank": "166.06 152.08 25.66 47.47 62.01 116.16 54.04 104.35 64.47",
}
_SECONDS = {
    "ga": "306.38 227.42 20.33 65.69 50.42 116.85 59.23 24.96 11.45",
    "sa": "20.75 14.20 1.97 4.41 3.57 7.23 3.90 2.04 1.40",
    "cdpg-n": "6728.69 5342.73 93.71 1063.81 614.27 3194.64 863.11 146.82 28.13",
    "cdpg-mep": "105.16 70.33 7.33 19.45 15.15 34.14 17.57 8.61 5.28",
    "cdpg-gs": "105.41 70.30 7.31 19.50 15.16 34.25 17.50 8.62 5.25",
    "held": "1057.83 610.48 19.87 119.14 85.22 259.58 99.71 24.24 6.17",
    "paper": "110.55 73.69 7.34 19.96 15.47 35.34 18.23 8.78 5.38",
    "paper without mask": "120.52 80.03 8.88 22.32 17.49 38.61 20.13 10.13 6.29",
    "paper without unreached_penalty": "181.94 88.44 7.61 20.08 18.31 44.79 20.98 8.76 5.51",
    "paper without rank": "105.47 70.65 7.36 19.48 15.19 34.19 17.76 8.69 5.36",
}
_ABLATIONS = {"mask": False}, {"unreached_penalty": False}, {"rank": 0}
_TABLE_5_RANKS = 2, 4, 6, 8, 10, 12
_TABLE_5 = {  # graph 3, by learning rate
    0.02: "24.88 25.14 24.80 24.67 24.72 24.73",
    0.06: "24.93 24.74 24.76 24.63 24.77 24.83",
    0.10: "24.82 24.87 24.98 24.83 24.78 24.85",
    0.14: "24.80 24.98 25.05 24.96 24.81 25.11",
}


def published(graph: int | None, method: str, options: dict[str, Any]) -> tuple[float | None, float | None]:
    """J and seconds, where the paper has them for this GBA graph and these very options."""
    is_ablation = method == "paper" and options in _ABLATIONS
    row = " without ".join([method, *options])
    if graph and row in _OBJECTIVES and (is_ablation or not options):
        return round(1e4 * float(_OBJECTIVES[row].split()[graph - 1])), float(_SECONDS[row].split()[graph - 1])
    for lr, objectives in _TABLE_5.items():
        for rank, objective in zip(_TABLE_5_RANKS, objectives.split(), strict=True):
            if (graph, method, options) == (3, "paper", {"rank": rank, "lr": lr}):
                return round(1e4 * float(objective)), None
    return None, None
