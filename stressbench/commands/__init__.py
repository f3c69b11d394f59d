"""The Python call behind each command on a run or a station."""
