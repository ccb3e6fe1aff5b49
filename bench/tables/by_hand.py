"""Tables of even steps in 16 bits, as an engineer writes them, behind vep's `model_lookup`."""

from collections.abc import Iterable
from pathlib import Path


def write(folder: Path, inputs: int, values: Iterable[float], body: str) -> None:
    signature = "int32_t model_lookup(const int32_t *inputs)"
    folder.mkdir()
    (folder / "model.h").write_text(f"#include <stdint.h>\n#define MODEL_INPUT_COUNT {inputs}\n{signature};\n")
    (folder / "model.c").write_text(f"""#include "model.h"
static const int16_t table[] = {{{", ".join(str(round(value)) for value in values)}}};
static int32_t clamp(int32_t x, int32_t low, int32_t high) {{ return x < low ? low : x > high ? high : x; }}
{signature} {{{body}}}
""")


def write_curve(folder: Path, first: int, last: int, shift: int, values: Iterable[float]) -> None:
    """The values are 2^`shift` codes apart, from the code `first` to one beyond `last`."""
    body = f"""
    const int32_t x = clamp(inputs[0], {first}, {last}) - {first};
    const int16_t *at = table + (x >> {shift});
    return at[0] + (((at[1] - at[0]) * (x & {2**shift - 1}) + {2 ** (shift - 1)}) >> {shift});
"""
    write(folder, 1, values, body)


def write_map(folder: Path, reach: tuple[int, int], points: tuple[int, int], values: Iterable[float]) -> None:
    """Each input runs from minus its reach to plus. A product with a reciprocal stands in for the division."""
    places = "".join(
        f"\n    const int32_t {name} = (clamp(inputs[{axis}], -{end}, {end}) + {end}) * "
        f"{((count - 1) * 2**26 - 1) // (2 * end)} >> 14;"
        for axis, (name, end, count) in enumerate(zip("xy", reach, points, strict=True))
    )
    body = f"""{places}
    const int16_t *at = table + (x >> 12) * {points[1]} + (y >> 12), *next = at + {points[1]};
    const int32_t low = at[0] + (((at[1] - at[0]) * (y & 4095) + 2048) >> 12);
    const int32_t high = next[0] + (((next[1] - next[0]) * (y & 4095) + 2048) >> 12);
    return low + (((high - low) * (x & 4095) + 2048) >> 12);
"""
    write(folder, 2, values, body)
