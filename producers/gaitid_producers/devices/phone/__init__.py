"""Phones that push their acceleration over HTTP with the Sensor Logger app."""
