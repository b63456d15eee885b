"""Draws one case of `cargo bench`'s table as SVG: chart.py '30M MD5, 2' < table > chart.svg"""

import sys
from html import escape

COLUMNS = ["build", "hit", "miss", "batch hit"]
LEFT, TOP, PANEL, BAR, LINE = 170, 58, 185, 135, 22


def text(x: float, y: float, words: str, attributes: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {attributes}>{escape(words)}</text>'


def main(case: str) -> None:
    table = [[cell.strip() for cell in line.split("|")[1:-1]] for line in sys.stdin if line.startswith("|")]
    rows = [row for row in table if row[0] == case]
    assert rows, f"the table has no case {case!r}"
    width, height = LEFT + PANEL * len(COLUMNS), TOP + LINE * len(rows) + 8
    keys, threads = case.split(", ")
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" font-family="sans-serif" font-size="12">',
        '<rect width="100%" height="100%" fill="white"/>',
        text(10, 20, f"Nanoseconds per key, {keys} keys, threads: {threads}. Shorter is better.", 'font-size="14"'),
    ]
    parts += [text(LEFT - 8, TOP + LINE * i + 12, row[1], 'text-anchor="end"') for i, row in enumerate(rows)]
    for panel, name in enumerate(COLUMNS):
        x, column = LEFT + PANEL * panel, table[0].index(name)
        times = {i: float(row[column].split()[0]) for i, row in enumerate(rows) if row[column]}
        parts.append(text(x, TOP - 10, name, 'font-weight="bold"'))
        for i, time in times.items():
            y, length = TOP + LINE * i, BAR * time / max(times.values())
            colour = "#1f6feb" if rows[i][1].startswith("digestmap") else "#a5adb6"
            parts.append(f'<rect x="{x}" y="{y}" width="{length:.1f}" height="16" fill="{colour}"/>')
            parts.append(text(x + length + 4, y + 12, f"{time:.1f}"))
    print("\n".join([*parts, "</svg>"]))


if __name__ == "__main__":
    main(sys.argv[1])
