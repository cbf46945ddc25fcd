"""Other people's files load as they are, or with their configuration in examples/."""

from pathlib import Path

import pytest

from pipeline.config import Config, load_config
from pipeline.readers import read_files
from tests.frames import cells
from tests.third_party import data_path, reference_data

EXAMPLES = Path(__file__).parents[3] / "examples"
CURTIS = [f"field/curtis_{table}.csv" for table in ("effish", "efvisit", "efsite")]


@pytest.fixture
def load(tmp_path):
    def load(*files, example=None):
        config = load_config(EXAMPLES / f"{example}.toml", out=tmp_path) if example else Config()
        return read_files([data_path(file) for file in files], config)

    return load


@pytest.mark.parametrize(
    "name",
    [
        *("BluegillJL", "PikeNYPartial1", "CutthroatAL", "CutthroatALf", "RBTroutUNSP", "hare"),
        *("mvole", "bunting", "duck", "dipper", "edwards.eberhardt", "robust"),
        *("kokanee_tagloss", "sim_tagloss_twoD"),
    ],
)
def test_reference_histories_load_bare(load, name):
    table = reference_data(name)
    digits = table.drop(columns=["id", "freq", "sex"], errors="ignore").astype(str)
    histories = load(f"reference/data/{name}.csv").records.histories
    assert cells(histories, "ch") == ["".join(row) for row in digits.to_numpy()]
    assert cells(histories, "freq") == list(table.get("freq", [1] * len(table)))
    assert set(cells(histories, "layout")) == {"double-tag" if "tagloss" in name else None}


@pytest.mark.parametrize(
    ("name", "example", "columns"),
    [
        ("PikeNY", None, {"caught": "n", "recaptured": "m", "released": "R"}),
        ("SunfishIN", None, {"caught": "caught", "recaptured": "recaps", "released": "retmarks"}),
        ("SMBassLS", None, {"caught": "catch", "effort": "effort"}),
        ("DarterMahon", None, {"caught": "catch", "effort": "effort"}),
        ("LobsterPEI", "lobster", {"caught": "catch", "effort": "effort"}),
    ],
)
def test_reference_tallies_load_in_order(load, name, example, columns):
    table = reference_data(name)
    tallies = load(f"reference/data/{name}.csv", example=example).records.tallies
    assert cells(tallies, *columns) == cells(table, *columns.values())
    assert cells(tallies, "occasion") == [str(row + 1) for row in range(len(table))]


def test_brook_trout_are_sixteen_removals_of_four_passes(load):
    loaded = load("reference/data/BrookTroutNEWP.csv", example="brook_trout_removals")
    tallies = loaded.records.tallies
    assert list(tallies.groupby(["site", "season"]).size()) == [4] * 16
    assert cells(tallies, "site", "season", "date", "caught")[0] == (
        "UNM 2",
        "jul74",
        "1974-07-01",
        45,
    )


def test_only_star_lake_is_quarantined(load):
    loaded = load("reference/data/MuskieWI06MR.csv", example="muskellunge")
    assert (loaded.files[0].stored, loaded.files[0].quarantined) == (36, 4)
    assert set(loaded.findings["site"]) == {"Star"}


def test_conne_river_keeps_its_margins(load):
    table = reference_data("Conne1991").set_index("release_stratum")
    captures = load("reference/data/Conne1991.csv").records.captures
    totals = captures.groupby(["occasion", "subarea"])["count"].sum()
    assert list(totals["1"]) == list(table.drop("unmarked").sum(axis=1))
    assert list(totals["2"]) == list(table.drop(columns="not_recovered").sum())


def test_west_brook_accounts_for_every_row(load):
    loaded = load("field/westbrook_electro.csv.gz", example="westbrook")
    captures = loaded.records.captures
    assert loaded.files[0].read == len(captures) == 91_103
    assert (captures["tag"].nunique(), captures["tag"].isna().sum()) == (29_687, 26_164)
    assert captures.groupby(["site", "species"]).ngroups == 9
    sample = captures.query("site == 'west brook' and species == 'bkt' and season == '35'")
    assert sample["occasion"].value_counts().to_dict() == {"1": 772, "2": 127}
    assert (loaded.findings["code"] == "no_occasion").sum() == 22


@pytest.mark.parametrize("example", [None, "curtis"])
def test_curtis_passes_tell_no_catch_from_no_pass(load, example):
    loaded = load(*CURTIS, example=example)
    fish = loaded.records.captures.query("species == 'RB'")
    caught = fish.groupby(["site", "season", "occasion"]).size()
    made = loaded.records.effort.query("effort > 0").set_index(["site", "season", "occasion"])
    passes = caught.reindex(made.index, fill_value=0).groupby(["site", "season"]).agg(list)
    assert passes["CUR1", "2015"] == [5, 1, 0]
    assert passes["CUR2", "2015"] == [7, 3]
    assert passes["QUA1", "2017"] == [12]
    assert cells(loaded.records.sites, "site", "length_m")[0] == ("CUR1", 13)
    assert loaded.findings.empty


@pytest.mark.parametrize("example", [None, "ptagis"])
def test_ptagis_marks_recaptures_and_deaths(load, example):
    captures = load("field/ptagis_lemhi_mark_recapture.csv", example=example).records.captures
    assert captures["recapture"].value_counts().to_dict() == {False: 3612, True: 830}
    assert (captures["fate"] == "dead").sum() == 4


def test_mark_files_keep_their_groups_and_losses(load):
    dipper = load("field/dipper_ed.inp").records.histories
    by_sex = reference_data("dipper")["sex"].value_counts()
    assert sorted(dipper.groupby("group")["freq"].sum()) == sorted(by_sex)
    salmon = load("field/chase_salmon.inp", example="chase_salmon").records.histories
    assert cells(salmon, "line", "group", "lost")[:2] == [(6, "adults", True), (7, "jacks", False)]
