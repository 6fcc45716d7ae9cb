"""What lgbm, extra_trees, linear and mlp share: encodings fitted in each fold, and models as numbers."""
