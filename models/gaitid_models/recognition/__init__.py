"""From one sensor's strides to decisions: galleries, the decision rule and wear sessions."""
