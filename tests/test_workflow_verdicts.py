"""From measured values to verdicts."""

import numpy as np
import pytest

from splitcore_workflow import verdicts
from splitcore_workflow.verdicts import Claim, Finding, Verdict


@pytest.mark.parametrize(
    ("check", "bar", "good", "bad"),
    [
        (verdicts.at_most, [1e-11], 9e-12, 2e-11),
        (verdicts.at_least, [2], 2, 1.9),
        (verdicts.between, [1e-5, 1e-3], 1e-4, 1.3e-3),
        (verdicts.near, [-1.99, 0.02], -2, -1.9),
        (verdicts.exactly, [15], 15, 18),
        (verdicts.of_order, [2], 2.1, 4),
        (verdicts.of_order, [3], 2.9, 2.63),
        (verdicts.as_predicted, [1.5], 1.4, 1.1),
    ],
)
def test_a_finding_holds_only_for_a_value_that_meets_its_bar(check, bar, good, bad):
    assert [check("value", value, *bar).holds for value in (good, bad, np.nan)] == [True, False, False]
    assert not (check("value", good, *bar) & check("value", bad, *bar)).holds


def test_a_verdict_follows_from_the_findings_and_regresses_only_for_the_worse():
    def claim(printed, corrected):
        return Claim("key", 1, "text", "paper", Finding("", printed), Finding("", corrected))

    ranked = [claim(True, False), claim(False, True), claim(False, False)]
    assert [each.verdict for each in ranked] == list(Verdict)
    assert [each.regressed(Verdict.CORRECTED) for each in ranked] == [False, False, True]
    assert [each.regressed(Verdict.REPRODUCED) for each in ranked] == [False, True, True]


def test_a_finding_on_another_problem_is_shown_but_changes_no_verdict():
    claim = Claim("key", 1, "text", "paper", Finding("order 4", False), further=Finding("order 2", True))
    assert claim.verdict is Verdict.NOT_REPRODUCED
    assert claim.measured == "As printed: order 4. Further: order 2"


def test_an_experiment_may_call_machine_precision_round_off():
    assert verdicts.ROUND_OFF == verdicts.MACHINE_PRECISION
