"""Wearables that publish to an MQTT broker: Sensor Logger, or a board such as an ESP32."""
