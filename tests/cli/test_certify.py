"""Each output says which numbers are certified."""

import csv

import fem

NAMES = ["c_stab", "c_qopt", "delta", "cond_b_e", "c_best", "penalty_threshold"]
DG = ("square:2", "--space", "dg", "--best")


def test_text_and_json_name_the_certified_numbers(run, record):
    result = record(*DG, "--certify")
    proofs = result["certificates"]
    assert [name for name in proofs if proofs[name]["proved"]] == NAMES
    assert proofs["delta"]["bounds"] == result["bounds"]["delta"]
    lower, upper = proofs["penalty_threshold"]["bounds"]
    assert lower <= result["penalty_threshold"] < upper < lower * (1 + 2e-6)
    assert run("constants", *DG, "--certify")[1].count("certified") == len(NAMES)
    assert "certificates" not in record(*DG) and "certified" not in run("constants", *DG)[1]


def test_a_study_stores_and_shows_its_certificates(tmp_path):
    for reused in (0, 1):
        study = fem.study(
            "square:2", space="dg", best=True, certify=True, results=tmp_path / "r.jsonl"
        )
        assert study.reused == reused and list(study.rows[0]["certificates"]) == NAMES
    assert "certified: C_stab, C_qopt, δ, cond(b_E), C_best, threshold" in repr(study)
    study.write_csv(tmp_path / "table.csv")
    (line,) = csv.DictReader((tmp_path / "table.csv").read_text(encoding="utf-8").splitlines())
    assert line["certified"].split() == NAMES
