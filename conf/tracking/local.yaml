# docs/tracking.md explains each key.
enabled: true
# null: MLFLOW_TRACKING_URI, or else SQLite at ./mlflow/mlflow.db.
uri: null
artifacts: null
experiment: capoptix
model_prefix: capoptix
max_cell_runs: 500
timeout: 15
