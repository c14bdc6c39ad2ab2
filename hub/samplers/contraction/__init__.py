from optuna_contraction import ContractionSampler, get_contraction

__all__ = ["ContractionSampler", "get_contraction"]
