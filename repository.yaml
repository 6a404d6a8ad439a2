# Lets this repository be added to Home Assistant's app store. config.yaml describes the app.
name: gaitid
