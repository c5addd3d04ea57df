"""The benchmark `paper` needs no FILO2, and measures what the paper does."""

from asv_benchmarks import cvrp
from asv_benchmarks.runner import main
from tests.support import ROOT


def test_without_filo2_the_rows_name_the_papers_tables(monkeypatch, capsys):
    flags_used = []

    def run(file, seed, flags):
        flags_used.append(flags)
        seconds = 2.0 if "--solvers=1" in flags else 1.0
        stats = {"iterations": 30, "changes": 20, "discarded": 10}
        stats |= {"synchronization_seconds": 0.1 * seconds, "generation_seconds": 0.9 * seconds}
        return {"seconds": seconds, "cost": 1e6, "stats": stats}

    monkeypatch.setattr(cvrp, "run_filo2x", run)
    main([cvrp.Paper], ["paper", str(ROOT / "instances" / "small.vrp"), "--iterations=3"])
    report = capsys.readouterr().out
    assert flags_used == [f"--preset=paper --iterations=3 --solvers={n}" for n in (1, 2)]
    assert "| speed-up of core optimisation (Table 2) | 2.00 |" in report
    assert "| discarded iterations, %, median (Figure 8) | 25.00 |" in report
    assert all("Table" in row or "Figure" in row for row in report.splitlines()[3:] if row)
