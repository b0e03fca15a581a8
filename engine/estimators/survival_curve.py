from engine.estimators.survival import median_time as median_time
