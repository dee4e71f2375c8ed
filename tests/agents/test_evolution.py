from netcartpole import Scenario, evaluate
from netcartpole_agents import EvolutionSettings, train_scheduler


def test_a_short_training_improves_on_where_it_starts(tmp_path, monkeypatch):
    monkeypatch.setattr("netcartpole_agents.evolution.TRAINING_SCENARIOS", ({"plants": 30},))
    train_scheduler(1, EvolutionSettings(generations=12, trials=12, poles=1920), workers=1).save(
        tmp_path / "s.safetensors"
    )
    result = evaluate(Scenario(plants=30), [tmp_path / "s.safetensors", "control-aware"], 2000)
    assert result.difference("s", "control-aware").low > 0


def test_training_is_reproducible_with_any_number_of_workers():
    settings = EvolutionSettings(generations=2, trials=1, poles=120)
    runs = (train_scheduler(seed, settings, workers=workers) for seed, workers in ((3, 1), (3, 2), (4, 1)))
    first, again, other = (network.to_weights().digest for network in runs)
    assert first == again != other
