"""The benchmarks' runner makes runs in turn, resumes from its log, and prints the table."""

import threading

import pytest

from asv_benchmarks.runner import Benchmark, Filter, Option, main
from asv_benchmarks.tables import Column, Run, ratio, table


@pytest.fixture
def toy():
    """Return a benchmark class that lists its runs in `made`, and is interrupted at `stop_at`."""

    class Toy(Benchmark):
        """Measure nothing."""

        options = (Filter("--cases", "a letter each", "ab"), Option("--scale", "of the cost", 1))
        variants = ("old", "new")
        columns = (Column("cost", "cost", ".1f"), Column("ratio", ratio("cost")))
        made, stop_at = [], None

        def set_up(self):
            self.cases = list(self.args.cases)

        def measure(self, case, variant, seed):
            name = f"{case}{seed} {variant}"
            if name == self.stop_at:
                raise KeyboardInterrupt
            self.made.append(name)
            return {"cost": self.args.scale * (seed + 1) * {"old": 10, "new": 5}[variant]}

    return Toy


def runs_made(toy, *words):
    """Run the toy benchmark, and return the runs that it made rather than read from the log."""
    toy.made.clear()
    main([toy], ["toy", *map(str, words)])
    return ", ".join(toy.made)


def test_variants_take_turns_on_each_case_and_seed(toy):
    expected = "a0 old, a0 new, b0 old, b0 new, a1 old, a1 new, b1 old, b1 new"
    assert runs_made(toy, "--seeds=2") == expected


def test_a_one_core_variant_runs_on_two_cases_at_once(toy):
    both_running = threading.Barrier(2, timeout=10)

    class Toy(toy):
        one_core = ("old",)

        def measure(self, case, variant, seed):
            if variant == "old":
                both_running.wait()
            return super().measure(case, variant, seed)

    made = runs_made(Toy, "--cases=abcd").split(", ")
    assert [name.split()[1] for name in made] == ["old", "old", "new", "new"] * 2
    assert made[2:4] + made[6:] == ["a0 new", "b0 new", "c0 new", "d0 new"]


def test_an_interrupted_benchmark_resumes_and_prints_the_same_table(toy, tmp_path, capsys):
    runs_made(toy)
    whole = capsys.readouterr().out
    toy.stop_at = "b0 new"
    with pytest.raises(KeyboardInterrupt):
        runs_made(toy, "--output", tmp_path)
    toy.stop_at = None
    assert runs_made(toy, "--output", tmp_path) == "b0 new"
    assert capsys.readouterr().out == whole == (tmp_path / "toy.md").read_text() + "\n"


def test_a_line_that_was_cut_short_costs_only_its_own_run(toy, tmp_path):
    runs_made(toy, "--output", tmp_path)
    log = tmp_path / "toy.jsonl"
    log.write_text(log.read_text()[:-5])
    assert runs_made(toy, "--output", tmp_path) == "b0 new"
    assert runs_made(toy, "--output", tmp_path) == ""


def test_runs_with_other_settings_are_kept_but_not_used(toy, tmp_path, capsys):
    runs_made(toy, "--cases=a", "--output", tmp_path)
    capsys.readouterr()
    assert runs_made(toy, "--cases=a", "--scale=3", "--output", tmp_path) == "a0 old, a0 new"
    assert "| old | 30.0 |" in capsys.readouterr().out
    assert runs_made(toy, "--cases=a", "--output", tmp_path) == ""
    assert "| old | 10.0 |" in capsys.readouterr().out


def test_more_cases_or_seeds_add_only_their_own_runs(toy, tmp_path, capsys):
    runs_made(toy, "--cases=a", "--output", tmp_path)
    assert runs_made(toy, "--output", tmp_path) == "b0 old, b0 new"
    assert runs_made(toy, "--cases=a", "--seeds=2", "--output", tmp_path) == "a1 old, a1 new"
    assert capsys.readouterr().out.endswith("| old | 15.0 | 1.00 |\n| new | 7.5 | 0.50 |\n\n")


def test_arguments_that_select_no_run_are_refused(toy, capsys):
    with pytest.raises(SystemExit):
        runs_made(toy, "--cases=")
    assert "select no run" in capsys.readouterr().err


def test_a_table_repeats_its_columns_and_leaves_missing_cells_empty():
    figures = [("ours", "X", 1), ("ours", "X", 2), ("ours", "B", 4), ("peer", "X", 3)]
    runs = [Run(variant=variant, group=group, gap=gap) for variant, group, gap in figures]
    assert table(runs, "variant", [Column("gap", "gap", ".1f")], across="group").splitlines() == [
        "| variant | X gap | B gap |",
        "| --- | --- | --- |",
        "| ours | 1.5 | 4.0 |",
        "| peer | 3.0 |  |",
    ]
    worst = [Column("worst on X", "gap", "d", max, group="X")]
    assert table(runs, "variant", worst, transpose=True).splitlines()[::2] == [
        "| variant | ours | peer |",
        "| worst on X | 2 | 3 |",
    ]
