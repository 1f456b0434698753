"""Run every benchmark, on a machine that does nothing else, and write docs/benchmark.md and docs/benchmark.png."""

from collections.abc import Iterable
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks import accuracy, fftw, kinetic, overheads, peers, processes, report, scaling, spinor, work_precision
from benchmarks.timing import Row

DOCS = Path(__file__).parents[1] / "docs"


def main() -> None:
    sections: dict[str, list[Row]] = {}

    def section(title: str, rows: Iterable[Row]) -> list[Row]:
        print(title, flush=True)
        for row in rows:
            sections.setdefault(title, []).append(row)
            print(report.line(row), flush=True)
        return sections[title]

    ratios = section("Our whole step over FFTW's transforms alone", fftw.rows())
    section("Their step over ours, GPE on 256²", peers.rows())
    section("Vlasov–Poisson", kinetic.rows())
    section("One thread's time over that of two, GPE", scaling.thread_rows())
    per_point = scaling.curve()
    section("Growth with the grid, GPE", scaling.growth_rows(per_point))
    section("What features cost", overheads.rows())
    section("Spin 1 on 256²", spinor.rows())
    section("What accuracy costs", accuracy.rows())
    section("Fresh processes", processes.rows())
    curves = work_precision.curves()
    section("Time to an error of 1e-9", work_precision.rows(curves))
    report.write_table(sections, DOCS / "benchmark.md")
    report.write_plot(ratios, per_point, curves, DOCS / "benchmark.png")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
