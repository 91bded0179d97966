import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.estimation.test_soft_drinks import AICC, AR3
from tests.series import simulate

EXAMPLE = Path(__file__).parents[2] / "examples" / "soft_drink_sales.py"


@pytest.fixture
def run(monkeypatch, tmp_path):
    def run(path):
        folder = tmp_path / "results"
        monkeypatch.setattr(
            sys, "argv", [EXAMPLE.name, str(path), "--output", str(folder)]
        )
        runpy.run_path(str(EXAMPLE), run_name="__main__")
        return folder

    return run


def test_the_application_of_the_paper(run, data_dir, capsys):
    folder = run(data_dir / "drinksales.csv")
    assert "by gl: The moving average is at the boundary" in capsys.readouterr().out
    criteria = pd.read_csv(folder / "criteria.csv", index_col=[0, 1, 2])
    for key, expected in AICC.items():
        assert_allclose(
            criteria.loc[(*key, "AICc")][:7].astype(float), expected, atol=0.3
        )
    assert criteria.loc[("negbin", "pf", "AICc"), "best"] == "MA(3)"
    for (marginal, method), expected in AR3.items():
        table = pd.read_csv(folder / f"{marginal}_ar3.csv", index_col=[0, 1])
        assert_allclose(table.loc[(method, "estimate")], expected, atol=0.01)


def test_it_runs_on_a_simulated_file(run, tmp_path, capsys):
    X, y = simulate(110, ar=(-0.4,), mean=10.0)
    weeks = pd.date_range("1989-09-10", periods=110, freq="7D").strftime("%d%b%Y")
    table = pd.DataFrame({"date": weeks.str.upper(), "MOVE": y, "Buy": X["promo"]})
    table.to_csv(tmp_path / "sales.csv")
    folder = run(tmp_path / "sales.csv")
    assert "Generalized Poisson AR(3)" in capsys.readouterr().out
    assert (
        pd.read_csv(folder / "tests.csv", index_col=0).loc["AR(1)", "against WN"] < 0.05
    )
    for name in ("sales", "residuals", "pit", "forecast"):
        assert plt.imread(folder / f"{name}.png")[..., :3].std() > 0.05


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "No such file"),
        ("a,b\n1,2", "MOVE"),
        ("date,MOVE,Buy\n10SEP1989,1,0", "104"),
    ],
)
def test_a_wrong_file_is_named(run, tmp_path, capsys, text, message):
    if text:
        (tmp_path / "wrong.csv").write_text(text)
    with pytest.raises(SystemExit):
        run(tmp_path / "wrong.csv")
    assert message in capsys.readouterr().err
