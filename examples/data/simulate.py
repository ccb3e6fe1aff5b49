"""Writes the simulated example tables beside this file. The same seed gives the same files."""

import csv
import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta
from pathlib import Path
from random import Random

Row = Sequence[str]


def write(name: str, header: str, rows: Iterable[Row]) -> None:
    with (Path(__file__).parent / name).open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header.split(","), *rows])


def temperature(hour: float) -> float:
    """The daily cycle of a machine hall, with a furnace run in the afternoon."""
    cycle = 3 * math.sin(2 * math.pi * (hour - 8) / 24)
    return 20 + cycle + 4 * math.exp(-(((hour - 15) / 1.2) ** 2))


def sensor(random: Random) -> Iterator[Row]:
    glitches = {57: "-9999", 130: "0", 131: "0", 262: "-9999"}
    for step in range(300):
        hour = 0.08 * step
        reading = temperature(hour) + random.gauss(0, 0.3)
        if random.random() < 0.02:
            reading += random.uniform(2.5, 6)
        yield f"{hour:.2f}", glitches.get(step, f"{reading:.2f}")


def wind(random: Random, first: date, days: int) -> Iterator[Row]:
    for offset in range(0, days, 3):
        day = first + timedelta(offset)
        years = (day - date(2021, 1, 1)).days / 365.25
        winter = math.cos(2 * math.pi * years)
        level = 4 + 0.08 * years + 0.5 * winter
        output = math.exp(random.gauss(level, 0.25 + 0.1 * winter))
        yield day.isoformat(), f"{output:.1f}"


def pumps(random: Random) -> Iterator[Row]:
    for _ in range(200):
        vibration, heat = random.uniform(0.5, 8), random.gauss(62, 9)
        seal = random.choice(["graphite", "rubber"])
        log_odds = 0.16 * vibration**2 + 0.1 * (heat - 62) + 1.5 * (seal == "rubber") - 4.5
        failed = random.random() < 1 / (1 + math.exp(-log_odds))
        yield f"{vibration:.2f}", f"{heat:.1f}", seal, "yes" if failed else "no"


def motor(random: Random) -> Iterator[Row]:
    for _ in range(200):
        speed, current = random.uniform(0, 3000), random.uniform(0, 12)
        ambient = random.uniform(10, 35)
        torque = 4 * math.tanh(current / 8) - 0.6 * (speed / 3000) ** 2 + random.gauss(0, 0.04)
        winding = ambient + 0.35 * current**2 + speed / 400 + random.gauss(0, 0.8)
        if random.random() < 0.04:
            torque += random.choice([-1, 1]) * random.uniform(0.6, 2)
        yield (
            f"{speed:.0f}",
            f"{current:.2f}",
            f"{ambient:.1f}",
            f"{torque:.3f}",
            f"{winding:.1f}",
        )


def tank(random: Random, rows: int) -> Iterator[Row]:
    """A pump fills a tank through a lag, and it drains by the root of its level."""
    level, flow, pump, burst = 40.0, 1.6, 50.0, 0
    for step in range(rows):
        flow += 0.3 * (4 * math.tanh(pump / 100) - flow)
        level += flow - 0.25 * math.sqrt(level)
        if random.random() < 0.04:
            pump = round(random.uniform(10, 90))
        reading = level + random.gauss(0, 0.5)
        if random.random() < 0.03:
            reading += random.choice([-1, 1]) * random.uniform(8, 40)
        burst = 8 if random.random() < 0.003 else max(burst - 1, 0)
        yield f"{0.5 * step:.1f}", f"{pump:.0f}", "0" if burst else f"{reading:.2f}"


def oven_step(random: Random) -> Iterator[Row]:
    """One step of an oven's heater, logged every 2 s: 1.5 °C for each percent, lags of 120 and 20 s, 10 s late."""
    powers = [20 if step < 30 else 50 for step in range(400)]
    wall = air = 22 + 1.5 * powers[0]
    for step, power in enumerate(powers):
        yield str(2 * step), str(power), f"{air + random.gauss(0, 0.2):.1f}"
        wall += (1 - math.exp(-2 / 120)) * (22 + 1.5 * powers[max(step - 5, 0)] - wall)
        air += (1 - math.exp(-2 / 20)) * (wall - air)


def thermistor(random: Random, baths: Iterable[float], mistyped: int | None = None) -> Iterator[Row]:
    """A 10 kΩ thermistor under a 10 kΩ resistor, on a 12-bit converter, beside a reference thermometer."""
    for step, setting in enumerate(baths):
        bath = setting + random.gauss(0, 0.3)
        ratio = math.exp(3950 * (1 / (bath + 273.15) - 1 / 298.15))
        counts = 4095 * ratio / (1 + ratio) + random.gauss(0, 0.5)
        reference = bath + random.gauss(0, 0.05) + 10 * (step == mistyped)
        yield f"{counts:.0f}", f"{reference:.2f}"


def gauge(random: Random) -> Iterator[Row]:
    for step, bar in enumerate(range(0, 121, 3)):
        sigma = 1 if step % 4 == 0 else 15
        counts = 200 + 40 * bar - 0.01 * bar**2 + random.gauss(0, sigma)
        yield str(bar), str(sigma), f"{min(counts, 4095):.0f}"


def pressure_sensor(random: Random, serial: int, points: Iterable[tuple[float, float]]) -> Iterator[Row]:
    """A bridge on a 16-bit converter. Each serial number has its own offset, span, bow and drifts with heat."""
    own = Random(serial)
    offset, span, bow = own.gauss(6000, 450), own.gauss(48000, 900), own.gauss(-600, 45)
    drift, fade = own.gauss(300, 130), own.gauss(-0.045, 0.0015) + (span - 48000) * 2e-6
    curl = 90 + 0.25 * (drift - 300) + own.gauss(0, 8)
    for bar, celsius in points:
        load, heat = bar / 10, (celsius - 25) / 60
        counts = offset + drift * heat + curl * heat**2 + (span * load + bow * load**2) * math.exp(fade * heat)
        yield f"P{serial}", f"{bar:g}", f"{celsius:g}", f"{counts + random.gauss(0, 6):.0f}"


def pressure_fleet(random: Random) -> Iterator[Row]:
    """Thirty sensors at six pressures and five temperatures. In three rows the valve had not settled."""
    points = [(bar, celsius) for celsius in (-20, 5, 25, 55, 85) for bar in range(0, 11, 2)]
    rows = (row for serial in range(101, 131) for row in pressure_sensor(random, serial, points))
    for place, (*given, counts) in enumerate(rows):
        yield *given, str(int(counts) - 700 * (place in (140, 415, 731)))


def new_pressure_sensors(random: Random, points: Sequence[tuple[float, float]]) -> Iterator[Row]:
    for serial in range(201, 205):
        yield from pressure_sensor(random, serial, points)


def fan(random: Random, rows: int) -> Iterator[Row]:
    """Imbalance shakes with the square of the speed, and a worn bearing knocks, which raises the crest factor."""
    for _ in range(rows):
        state = random.choices(["idle", "ok", "imbalance", "bearing"], [2, 4, 2, 2])[0]
        speed = abs(random.gauss(0, 3)) if state == "idle" else random.uniform(800, 2400)
        share = speed / 1500
        shaking = {"idle": 0, "ok": 1.2 * share, "imbalance": 1.2 * share + 0.9 * share**2, "bearing": 1.8 * share}
        rms = (0.03 + shaking[state]) * random.lognormvariate(0, 0.13)
        crest = {"imbalance": 2.7, "bearing": 5}.get(state, 3.3) * random.lognormvariate(0, 0.12)
        current = 0.05 + 1.3 * share**2 * random.lognormvariate(0, 0.05) + random.gauss(0, 0.01)
        yield f"{speed:.0f}", f"{current:.2f}", f"{rms:.3f}", f"{crest:.2f}", state


def main() -> None:
    write("sensor.csv", "hour,temperature", sensor(Random(1)))
    write("sensor_new.csv", "hour", [[str(hour)] for hour in range(3, 24, 3)])
    write("wind.csv", "date,output", wind(Random(2), date(2021, 1, 1), 1095))
    write("wind_next_year.csv", "date,output", wind(Random(3), date(2024, 1, 1), 366))
    write("pumps.csv", "vibration,temperature,seal,failed", pumps(Random(4)))
    write("motor.csv", "speed,current,ambient,torque,winding", motor(Random(5)))
    write("tank.csv", "time,pump,level", tank(Random(6), 1200))
    write("tank_next_day.csv", "time,pump,level", tank(Random(7), 400))
    write("oven_step.csv", "time,heater,temperature", oven_step(Random(10)))
    write("gauge.csv", "bar,sigma,counts", gauge(Random(11)))
    write("thermistor.csv", "counts,celsius", thermistor(Random(8), range(-20, 100, 5), mistyped=11))
    write("thermistor_check.csv", "counts,celsius", thermistor(Random(9), range(-17, 95, 12)))
    columns = "serial,bar,celsius,counts"
    write("pressure_fleet.csv", columns, pressure_fleet(Random(12)))
    write("pressure_points.csv", columns, new_pressure_sensors(Random(13), [(0, 25), (8, 25), (6, 85)]))
    checks = [(bar, celsius) for celsius in (-10, 15, 40, 70) for bar in (1, 3, 5, 7, 9)]
    write("pressure_check.csv", columns, new_pressure_sensors(Random(14), checks))
    write("fan.csv", "speed,current,rms,crest,state", fan(Random(15), 400))
    write("fan_next_day.csv", "speed,current,rms,crest,state", fan(Random(16), 100))
    cases = ["healthy,1450,1.3,1.2,3.3", "worn bearing,1450,1.3,1.9,5.6", "dead accelerometer,1450,1.3,0.03,3.3"]
    write("fan_new.csv", "case,speed,current,rms,crest", [case.split(",") for case in cases])


if __name__ == "__main__":
    main()
