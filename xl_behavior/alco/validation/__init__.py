"""Whether the models in force can be trusted: their tests, effects and verdicts."""
