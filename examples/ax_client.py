"""The method as a generation node of an Ax client. Needs the `ax` extra."""

from ax.api.client import Client
from ax.api.configs import RangeParameterConfig
from ax.generation_strategy.generation_strategy import GenerationStrategy

from optuna_contraction.ax import ContractionNode, get_contraction

client = Client()
client.configure_experiment(
    parameters=[RangeParameterConfig(name, (-2.0, 2.0), "float") for name in ("x", "y")],
    parameter_constraints=["x + y <= 1"],
)
client.configure_optimization(objective="-loss")
client.set_generation_strategy(GenerationStrategy(nodes=[ContractionNode(seed=0)]))
for _ in range(10):
    for index, arm in client.get_next_trials(max_trials=2).items():
        client.complete_trial(index, raw_data={"loss": (arm["x"] - 1) ** 2 + (arm["y"] - 1) ** 2})
print("Best", client.get_best_parameterization(use_model_predictions=False)[0])
print(get_contraction(client))
