"""Device producers, file readers, replay and simulators. Imports neither Faust nor scikit-learn."""
