"""One folder per experiment: settings.yaml, simulation.py, claims.py and a figNN_<what>.py per figure."""
