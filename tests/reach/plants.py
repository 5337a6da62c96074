"""Seeded random plants, as YAML text whose equations are also valid NumPy."""

import math
import random

import yaml

FAMILIES = (
    *("polynomial", "trigonometric", "rational", "kinks", "stiff", "unstable", "rotating"),
    *("multiplicative", "shared", "periodic", "discrete", "fine", "faces", "far"),
    *("switches", "tables", "steep", "roots", "uncertain", "turning", "stops"),
)

_TERMS = {
    "polynomial": ["{a}", "{a}*{b}", "{a}**2", "{a}**3", "{a}**2*{b}", "u*{a}"],
    "trigonometric": ["sin(3*{a})", "cos({a}*{b})", "tan({a}/2)", "atan(4*{a})", "tanh(2*{a} + u)"],
    "rational": [
        *("1/(1 + 4*{a}**2)", "{a}/(2 + {b})", "0.1/({a} - 0.313)", "sqrt({a} + 1.1)"),
        *("log(2 + {a})", "exp({a}*{b})", "(2 + {a})**1.5", "(2 + {a})**-2"),
    ],
    "kinks": ["abs({a})", "max({a}, {b})", "min({a}*{b}, 0.1)", "{a}*abs({b})", "abs({a} - u)"],
    "multiplicative": ["8*w*{a}", "sin({a} + 5*w)", "abs({a} - 4*w)", "30*w**2*{a}*{b}", "{a}"],
    "switches": [
        *("-2*sign({a})", "sign({a} - {b})", "sign(u)*{a}", "where({a} > 0.2, {b}, -1)"),
        *("where({a}*{b} <= 4*w, 1 - {a}, u*{b})", "{a}*sign({b} - u)", "0.2*atan2({a}, {b})"),
    ],
    "tables": [
        "interp({a}, [-0.5, 0, 0.02, 0.6], [1, 0.4, -1, 0.5])",
        f"interp({{a}}, {[k / 8 for k in range(-9, 9)]}, {[k**2 % 7 / 8 for k in range(18)]})",
        *("interp({a} + u, [0, 1], [0, 2])*{b}", "clip(20*{a}, -0.3, 1)", "hypot({a}, {b})"),
    ],
    "steep": [
        *("-2*tanh(100*{a})", "atan(300*({a} - {b}))", "1/(1 + exp(-900*({a} - 0.3)))"),
        *("{a}/(abs({a}) + 0.01)", "exp(-500*{a}**2)*{b}", "tanh(30*tanh(30*{a}) + {b})"),
        *("{b}*{a}/sqrt(4*{a}**2 + 0.001)", "(2 - exp(50*{a}))/(3 + 2*exp(50*{a}))"),
        *("-(2*{a} - 0.2)/(3*abs({a} - 0.1) + 0.02)", "sign({a} - {b})*sqrt(2*abs({a} - {b}))"),
    ],
    "roots": ["sqrt(max({a} - {b}, 0))", "{a}*abs({a})**0.5", "cbrt({a})", "sqrt(abs({a} + w))"],
    "uncertain": [
        *("4*w*{a} - 4*w*u", "(1 + 5*w)*({a} - {b})", "{a}/(1 + 2*w)", "(1 - 3*w)*u"),
        *("8*w*{a}/(2 + {b})", "5*w*sign({a})", "(u - 9*v*{a})/(1 + 2*w)"),
    ],
}
_ANY_TERM = [term for family in ("polynomial", "trigonometric", "kinks") for term in _TERMS[family]]
_TERMS["friction"] = ["-2*sign({a})", "sign({a} - {b})", "{b}"]
_CELLS_PER_AXIS = {1: (20, 120), 2: (10, 26), 3: (5, 9), 4: (4, 5)}


def random_plant(family, seed, states=None, discrete=False, stiffness=None, **settings):
    """A problem's text. The number of states and the settings are drawn, unless given."""
    rng = random.Random(f"{family} {seed}")
    fewest = 2 if family in ("rotating", "shared", "stiff", "uncertain", "turning") else 1
    n = 2 if family == "fine" else rng.choice([k for k in (1, 2, 2, 2, 3, 4) if k >= fewest])
    n = states or n
    names = [f"x{i}" for i in range(n)]
    cells = (90, 140) if family == "fine" else _CELLS_PER_AXIS[n]
    states = {name: _state(rng, rng.randint(*cells)) for name in names}
    discrete = discrete or family == "discrete"
    if family == "periodic" or (discrete and family != "stops" and rng.random() < 0.3):
        turn = rng.choice([["-pi", "pi"], [0, "2*pi"], [0.3, "0.3 + 2*pi"]])
        states["x0"].update(range=turn, step=f"2*pi/{rng.randint(*cells) + 3}", periodic=True)
    for state in states.values() if family == "stops" else ():
        state["saturates"] = rng.choice(["low", "high", "both"])
    rates = _rates(rng, family, states)
    if stiffness:
        rates[names[-1]] += f" - {stiffness}*({names[-1]} - 0.5*x0 - 0.2*u)"
    period = round(rng.uniform(0.3, 3) / cells[1], 3)
    if family == "faces" or (discrete and rng.random() < 0.3):
        rates = _near_rest_on_faces(rng, rates, states)
    if discrete:
        rates = {name: f"{name} + {period}*({rate})" for name, rate in rates.items()}
        if not states["x0"].get("periodic") and rng.random() < 0.5:
            rates["x0"] = f"-0.7*x0 + 0.2*sin(3*{names[-1]}) + 0.1*u + w"
    if family == "far":
        states["x0"]["range"] = [round(end + 10**5, 5) for end in states["x0"]["range"]]
        rates = {name: rate.replace("x0", "(x0 - 10**5)") for name, rate in rates.items()}
    disturbed = family in ("rotating", "multiplicative", "uncertain", "turning")
    width = rng.choice([0.1, 0.3] if disturbed else [0, 0.02, 0.2])
    document = {
        "states": states,
        "inputs": {"u": {"values": sorted(rng.sample([-1, -0.4, 0, 0.3, 1], 3))}},
        "disturbances": {"w": {"range": [-width, width / 2]}, "v": {"range": [0, width / 4]}},
        "update" if discrete else "dynamics": rates,
        "period": period,
        "regions": {"everywhere": {"x0": [-100, 100]}},
        "specification": "G everywhere",
        **({} if discrete else _settings(rng, family, period)),
        **settings,
    }
    if document.get("margins") == "constant":
        # Under any delay, the Lyapunov bound asks for a far larger margin.
        document["delay"] = 0 if document["method"] == "lyapunov" else round(period / 50, 6)
        document["margins"] = {
            "gamma1": {x: f"{s['noise']} + {s['step']}" for x, s in states.items()},
            "gamma2": {x: 1.5 * s["noise"] for x, s in states.items()},
        }
    return yaml.safe_dump(document, sort_keys=False)


def _state(rng, cells):
    step = round(2 / cells, 3)
    ends = [-rng.uniform(0.7, 1), rng.uniform(0.7, 1)]
    # X ends anywhere in a cell, on its centre, or on its border.
    offset = rng.choice([None, None, 0, 0.5])
    ends = [end if offset is None else (math.floor(end / step) + offset) * step for end in ends]
    noise = round(rng.choice([0, 0, 0.1, 0.5, 0.77]) * step, 6)
    return {"range": [round(end, 5) for end in ends], "step": step, "noise": noise}


def _rates(rng, family, states):
    names = list(states)
    read = [f"sin({x})" if states[x].get("periodic") else x for x in names]
    if family == "shared" or (family in ("periodic", "discrete") and rng.random() < 0.4):
        read = read[rng.randint(1, max(1, len(read) - 1)) :] or ["u"]
    terms = _TERMS.get(family, _ANY_TERM)
    rates = {}
    for i, name in enumerate(names):
        parts = [
            f"{rng.uniform(-1, 1):.2f}*"
            + rng.choice(terms).format(a=rng.choice(read), b=rng.choice(read))
            for _ in range(rng.randint(1, 3))
        ]
        if family == "stiff" and i == 0:
            parts.append(f"-{rng.choice([30, 100, 300])}*(x0 - 0.5*x1)")
        elif family == "unstable":
            parts.append(f"{rng.uniform(1, 5):.2f}*{name}")
        elif family == "rotating" and i < 2:
            parts = [("3*x1", "-3*x0")[i], f"0.05*({parts[0]})"]
        elif family == "turning" and i < 2:
            parts = [("(9 + w)*x1 - x0", "-(9 + w)*x0 - x1")[i], f"0.05*({parts[0]})"]
        elif name in read and rng.random() < 0.5:
            parts.append(f"-2*{name}")
        parts += rng.sample(["u", "w", "v", "-w", "0.5*u"], 2)
        rates[name] = " + ".join(f"({part})" for part in parts)
    return rates


def _near_rest_on_faces(rng, rates, states):
    """Rates that vanish on a face of X, or very near it, so that its crossing is a close call."""
    for name, state in states.items():
        face = rng.choice(state["range"])
        if not state.get("periodic"):
            drift = rng.choice([0, 0, 0.002, -0.002])
            rates[name] = f"({name} - ({face}))*({rates[name]}) + ({drift})"
    return rates


def _settings(rng, family, period):
    settings = {
        "delay": round(rng.choice([0, 0.1, 0.37, 1]) * period, 6),
        "method": rng.choice(["zonotope", "zonotope", "zonotope", "one-step", "lyapunov"]),
        "durations": rng.choice(["ladder", "longest", "fixed"]),
        "max_periods": rng.choice([3, 8, 13]),
        "margins": rng.choice(["local", "local", "local", "uniform"]),
        "labels": rng.choice(["tube", "tube", "tube", "delta"]),
        "semantics": rng.choice(["continuous", "continuous", "sampled"]),
    }
    if family in ("rotating", "turning"):
        settings.update(method="zonotope", durations="ladder", labels="tube", max_periods=60)
    if family == "fine":
        settings.update(method="zonotope", max_periods=3)
    return settings
